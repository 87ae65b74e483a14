"""Our times beside each peer's, from the same run, with accuracy and peak memory."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from time import perf_counter
from timeit import repeat

from benchmarks.datasets import STUDIES, simulated
from benchmarks.jobs import ROOKIES, Figures, run
from cbd_core import denoise

Row = tuple[str, str, str, str, bool | None]  # work, ours, beside, target and accuracy, met
SMOOTH = {"prior": {"kind": "smooth"}}


@cache
def _simulation(kind: str, count: int) -> Figures:
    return run("simulation", kind, count)


def _error(figures: Figures) -> str:
    return f"error against predicted {figures['calibration'] - 1:+.1%} (±5%)"


def _cost(figures: Figures) -> str:
    return f"{figures['seconds']:.2f} s, {figures['megabytes']:,.0f} MB"


def _sound(figures: Figures) -> bool:
    calibrated = abs(figures.get("calibration", 1) - 1) < 0.05
    return figures["complete"] and figures["met"] and figures["converged"] and calibrated


def _file(folder: Path, count: int) -> Path:
    path = folder / f"normal{count}.csv"
    if not path.exists():
        simulated("normal", count)[0].to_csv(path, index=False)
    return path


def _process(*command: object) -> tuple[float, str]:
    started = perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    return perf_counter() - started, done.stdout


def _command(folder: Path, count: int) -> float:
    words = ("-m", "cbd_core", "denoise", _file(folder, count), "--summary", folder / "out.json")
    return sorted(_process(sys.executable, *words)[0] for _ in range(3))[1]


def against_mixsqp(folder: Path) -> Iterator[Row]:
    if shutil.which("Rscript") is None:
        yield "100,000 normal units", "", "", "Needs r-cran-mixsqp and r-cran-irlba", None
        return
    whole, output = _process("Rscript", Path(__file__).with_name("mixsqp.R"), _file(folder, 10**5))
    seconds, likelihood = map(float, output.split()[-2:])
    ours = _simulation("normal", 10**5)
    discrete = run("simulation", "normal", 10**5, {"prior": {"kind": "npmle"}})
    ratio, gain = seconds / ours["seconds"], discrete["log_likelihood"] - likelihood
    outcome = f"{ratio:.0f}x faster (40x); discrete fit {gain:+.1e} in mean log-likelihood (0)"
    met = ratio >= 40 and gain >= 0 and _sound(ours)
    yield "100,000 normal units", _cost(ours), f"mixsqp: {seconds:.1f} s", outcome, met
    smooth = run("simulation", "normal", 10**5, SMOOTH)
    ratio = seconds / smooth["seconds"]
    outcome, met = f"{ratio:.0f}x faster (80x)", ratio >= 80 and _sound(smooth)
    yield "The same, with the smooth prior", _cost(smooth), "the same", outcome, met

    small, large = _command(folder, 10**5), _command(folder, 10**6)
    beside, outcome = f"the mixsqp script: {whole:.1f} s", f"{whole / small:.1f}x faster (15x)"
    yield "`cbd denoise --summary`, 100,000", f"{small:.2f} s", beside, outcome, whole >= 15 * small
    outcome = f"{large / small:.1f}x as long (5x)"
    yield "The same, 1,000,000", f"{large:.2f} s", "the row above", outcome, large <= 5 * small


def millions(folder: Path) -> Iterator[Row]:
    normal, reading = _simulation("normal", 10**6), run("read_csv", str(_file(folder, 10**6)))
    ratio, beside = normal["seconds"] / reading["seconds"], f"read_csv: {reading['seconds']:.3f} s"
    met = ratio <= 30 and normal["megabytes"] < 1000 and _sound(normal)
    yield "1,000,000 normal units", _cost(normal), beside, f"{ratio:.0f}x as long (30x, 1 GB)", met
    smooth = run("simulation", "normal", 10**6, SMOOTH)
    ratio = smooth["seconds"] / reading["seconds"]
    outcome, met = f"{ratio:.0f}x as long (15x)", ratio <= 15 and _sound(smooth)
    yield "The same, with the smooth prior", _cost(smooth), "the same", outcome, met
    for kind in ("poisson", "binomial"):
        ours = _simulation(kind, 10**6)
        ratio = ours["seconds"] / normal["seconds"]
        outcome, met = f"{ratio:.1f}x as long (1.5x)", ratio <= 1.5 and _sound(ours)
        yield f"1,000,000 {kind} units", _cost(ours), "normal units", outcome, met
    limit = _simulation("normal", 5 * 10**6)
    yield "5,000,000 normal units", _cost(limit), "", "Completes, accurately", _sound(limit)


def scaling(folder: Path) -> Iterator[Row]:
    for kind, count in (
        ("normal", 10**5),
        ("poisson", 10**5),
        ("binomial", 10**5),
    ):
        small, large = _simulation(kind, count), _simulation(kind, 10 * count)
        time, memory = (large[key] / small[key] for key in ("seconds", "megabytes"))
        outcome = f"{time:.1f}x the time, {memory:.1f}x the memory (12x); "
        misses = [f"{figures['calibration'] - 1:+.1%}" for figures in (large, small)]
        outcome += f"error against predicted {' and '.join(misses)} (±5%)"
        met = max(time, memory) <= 12 and _sound(large) and _sound(small)
        yield f"{10 * count:,} {kind} units", _cost(large), f"a tenth: {_cost(small)}", outcome, met


def stars(folder: Path) -> Iterator[Row]:
    if not STUDIES.exists():
        yield "Stars", "", "", "Needs the paper's data in CBD_STUDIES", None
        return
    peer, ours = run("dense_transport")["seconds"], run("star_catalogue", "stars.csv", 2, {})
    # The reference values are for smoothing of 0.05; the time is with the default settings.
    fixed = run("star_catalogue", "stars.csv", 2, {"prior": {"tau": 0.05}})
    close = max(fixed["bayes"], fixed["variance"]) <= 0.01 and fixed["distribution"] <= 0.05
    ratio, beside = peer / ours["seconds"], f"dense ot.emd: {peer:.1f} s"
    outcome = f"{ratio:.1f}x faster (4x); {fixed['distribution']:.1%} from the reference (5%)"
    yield "2,000 stars", _cost(ours), beside, outcome, ratio >= 4 and close and _sound(ours)

    ours = run("star_catalogue", "stars_full.csv", 2, {})
    ratio, miss = ours["seconds"] / peer, ours["covariance_miss"]
    outcome = f"{ratio:.1f}x as long (3x, 2 GB); covariance within {miss:.2%} (2%)"
    met = ratio <= 3 and ours["megabytes"] < 2000 and miss <= 0.02 and _sound(ours)
    yield "27,238 stars", _cost(ours), beside, outcome, met
    ours = run("star_catalogue", "stars_full.csv", 5, {})
    ratio = ours["seconds"] / peer
    outcome = f"{ratio:.1f}x as long (0.7x); covariance within {ours['covariance_miss']:.1%}"
    yield (
        "27,238 stars, five coordinates",
        _cost(ours),
        beside,
        outcome,
        ratio <= 0.7 and _sound(ours),
    )

    small, large = (_simulation("bivariate", count) for count in (10**5, 10**6))
    ratio, miss = small["seconds"] / peer, small["covariance_miss"]
    outcome = f"{ratio:.2f}x as long (0.4x); covariance within {miss:.2%} (1%); {_error(small)}"
    met = ratio <= 0.4 and miss <= 0.01 and _sound(small)
    yield "100,000 simulated units, two coordinates", _cost(small), beside, outcome, met
    ratio = large["seconds"] / small["seconds"]
    outcome = f"{ratio:.1f}x as long (12x, 2 GB); {_error(large)}"
    met = ratio <= 12 and large["megabytes"] < 2000 and _sound(large)
    yield "The same, 1,000,000", _cost(large), "the row above", outcome, met


def against_sampling(folder: Path) -> Iterator[Row]:
    if find_spec("numpyro") is None:
        yield "1,000 units", "", "", "Needs numpyro", None
        return
    found = run("sampled_model")
    ratio = found["theirs"] / found["seconds"]
    outcome = (
        f"{ratio:.0f}x faster (20x); 95% intervals held {found['held']:.1%} against "
        f"{found['their_held']:.1%}"
    )
    met = ratio >= 20 and abs(found["held"] - 0.95) <= abs(found["their_held"] - 0.95) + 0.01
    ours, beside = f"{found['seconds']:.2f} s", f"NumPyro: {found['theirs']:.1f} s"
    yield "1,000 units, with intervals and ranks", ours, beside, outcome, met


def small_files(folder: Path) -> Iterator[Row]:
    """Text is read in the server's own process, and every other format in a child process."""
    frame, seconds = simulated("normal", 200)[0], {}
    for kind in ("csv", "xlsx", "json", "parquet", "dta"):
        path, way = folder / f"small.{kind}", {"xlsx": "excel", "dta": "stata"}.get(kind, kind)
        getattr(frame, f"to_{way}")(path)
        seconds[kind] = median(repeat(partial(denoise, path), number=1, repeat=7))
    text = seconds.pop("csv")
    ours = ", ".join(f"{kind} {each:.2f} s" for kind, each in seconds.items())
    extra = max(seconds.values()) - text
    outcome = f"at most {extra:.2f} s more (0.5 s)"
    yield "Reading and analysing 200 units", ours, f"as CSV: {text:.2f} s", outcome, extra <= 0.5


def rookies(folder: Path) -> Iterator[Row]:
    if not STUDIES.exists():
        yield "Rookies", "", "", "Needs the paper's data in CBD_STUDIES", None
        return
    peer = run("gridded_program")
    beside = f"gridded program: {_cost(peer)}"
    ours = run("rookies", ROOKIES)
    ratio = peer["seconds"] / ours["seconds"]
    outcome = f"{ratio:,.0f}x faster (100x); cost {ours['cost']:.2f} (at most {peer['cost']:.2f})"
    met = ratio >= 100 and ours["cost"] <= peer["cost"] and _sound(ours)
    yield "Rookies, the paper's discrete prior", _cost(ours), beside, outcome, met
    ours = run("rookies", {"general": ROOKIES["general"]})
    ratio = peer["seconds"] / ours["seconds"]
    outcome, met = f"{ratio:,.0f}x faster (100x)", ratio >= 100 and _sound(ours)
    yield "Rookies, the default prior", _cost(ours), "the same", outcome, met
