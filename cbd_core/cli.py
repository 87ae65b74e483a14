"""`cbd` starts the app; `cbd denoise` runs the same analysis without a browser."""

import atexit
import gc
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING

from cbd_core.errors import InputError, MethodError, broke_down

if TYPE_CHECKING:
    from cbd_core.analysis import Result
    from cbd_core.report.documents.saved import Saved
    from cbd_core.settings import Settings

USAGE = """\
usage: cbd [Streamlit options]     start the app, as in: cbd --server.port 8600
       cbd denoise FILE [options]  run an analysis; see: cbd denoise --help"""


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if arguments[:1] == ["denoise"]:
            _denoise(arguments[1:])
        elif arguments[:1] in (["-h"], ["--help"]):
            print(USAGE)
        elif arguments and not arguments[0].startswith("-"):
            raise InputError(f"There is no command '{arguments[0]}'. Use cbd, or cbd denoise FILE.")
        else:
            _launch(arguments)
    except (InputError, MethodError, MemoryError) as error:
        print(f"cbd: {broke_down(error, 'Use a smaller table.')}", file=sys.stderr)
        raise SystemExit(2) from None
    except BrokenPipeError:
        # The reader, such as head, has all it wants. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _launch(arguments: list[str]) -> None:
    gc.disable()  # until the libraries are loaded, which makes many objects and no garbage
    # The server's own thread needs many short turns, each of which waits this long for a busy one.
    sys.setswitchinterval(0.001)
    # Our matrices are small, and idle BLAS threads spin on the cores that other users need.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    from cbd_core import server

    words = [part for word in arguments for part in word.split("=", 1)]
    given = dict(pairwise(words))
    address = given.get("--server.address", os.environ.get("STREAMLIT_SERVER_ADDRESS"))
    hosts = given.get("--server.allowedHosts", os.environ.get("STREAMLIT_SERVER_ALLOWED_HOSTS"))
    if hosts is None and address not in (None, "127.0.0.1", "localhost", "::1"):
        # Whoever serves another address means it to be reached by other names than localhost.
        arguments = [*arguments, "--server.allowedHosts=*"]
    Thread(target=_prepare, daemon=True).start()
    server.start(arguments)


def _prepare() -> None:
    """The libraries load, and the first example is analysed, while the browser opens."""
    try:
        import_module("cbd_core.report.charts.compare")
    finally:
        gc.freeze()  # Streamlit collects after every run of a page, and need not look at these
        gc.enable()
    import_module("cbd_core.opening").opened_example()


def _denoise(arguments: list[str]) -> None:
    # Loading the libraries makes many objects and no garbage. Looking less often saves a tenth.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # nor is there any point in looking on the way out
    from cbd_core.options import parse_options

    options = parse_options(arguments)
    writers = _writers(options)
    result, source, said = (_applied if options.apply else _fitted)(options)
    _write_all({path: write(result, source) for path, write in writers.items()})
    for text in filter(None, [*said, result.scale.account]):
        print(f"cbd: {text}", file=sys.stderr)
    for warning in result.warnings:
        print(f"cbd: warning: {warning}", file=sys.stderr)
    if not writers:
        sys.stdout.buffer.write(_estimates("csv")(result, source))
        sys.stdout.flush()


def _chosen(start: "Settings", options: Namespace) -> "Settings":
    from cbd_core.data.tables import read_bytes
    from cbd_core.options import apply_options

    if options.settings:
        start = start.parse(read_bytes(options.settings).decode("utf-8-sig", "replace"))
    return apply_options(start, options)


def _fitted(options: Namespace) -> tuple["Result", "Saved", list[str]]:
    from cbd_core.analysis.checks.evidence import tested
    from cbd_core.report.documents.saved import File
    from cbd_core.report.evidence import evidence_sentences
    from cbd_core.settings import Settings
    from cbd_core.sources import Source

    source = Source(options.file)
    settings = _chosen(source.settings, options)
    result = source.saved.analyser().run(source.table(settings.reading), settings)
    for key in ("variance", "distribution", "general"):
        # A method that cannot do what was spelt out for it is an error; otherwise it is a warning.
        failure = result.methods[key].failure if key in result.methods else None
        if failure and getattr(settings, key) != getattr(Settings(), key):
            raise InputError(failure)
    later = Source(options.follow_up) if options.follow_up else source.later
    asked = bool(options.follow_up) or settings.later != source.settings.later
    second = later.table_like(result) if later else None
    result = tested(result, second, options.validate, asked, _progress)
    said = [result.units.read_as] * bool(result.settings.columns.keys() - settings.columns.keys())
    if result.validation is not None:
        said += [*evidence_sentences(result), *result.validation.notes]
    kept = File(later.saved.name, later.saved.content) if later else None
    return result, replace(source.saved, follow_up=kept), said


def _progress(share: float) -> None:
    if sys.stderr.isatty():
        print(f"cbd: testing, {share:.0%}", end="\r", file=sys.stderr, flush=True)


def _applied(options: Namespace) -> tuple["Result", "Saved", list[str]]:
    from cbd_core.analysis.new_units import carried_note
    from cbd_core.sources import Source

    for name in ("report", "save", "validate", "follow_up"):
        if getattr(options, name):
            raise InputError(
                f"With --apply nothing is fitted, and --{name.replace('_', '-')} is about a fit. "
                "Leave one of them out."
            )
    source, fitted = Source(options.file), Source(options.apply).saved_result()
    result = source.carried(fitted, _chosen(fitted.settings, options))
    return result, source.saved, [result.units.read_as, carried_note(fitted)]


Writer = Callable[["Result", "Saved"], bytes]


def _estimates(kind: str) -> Writer:
    from cbd_core.report.documents.estimates import estimates_file

    return lambda result, source: estimates_file(result, kind)


def _summary(result: "Result", source: "Saved") -> bytes:
    import json

    from cbd_core.analysis.outputs import summary

    return (json.dumps(summary(result), indent=2) + "\n").encode()


def _report(kind: str) -> Writer:
    from cbd_core.report.documents.reports import report_file, unwritable

    def write(result: "Result", source: "Saved") -> bytes:
        if kind == "pdf" and (message := unwritable(result, source.name)):
            print(f"cbd: warning: {message}", file=sys.stderr)
        return report_file(kind, result, source.name, source.credit)

    return write


def _analysis(result: "Result", source: "Saved") -> bytes:
    from cbd_core.analysis.saved_fit import SavedFit
    from cbd_core.report.documents.saved import save

    return save(replace(source, settings=result.settings, fit=SavedFit.of(result)))


def _kind(path: Path, flag: str, kinds: Collection[str]) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in kinds:
        endings = ", ".join(f".{option}" for option in kinds)
        raise InputError(
            f"{flag} '{path}' has no known format. End its name with one of {endings}."
        )
    return kind


def _writers(options: Namespace) -> dict[Path, Writer]:
    """Checked before the analysis, so that a mistyped path costs no time."""
    wanted: list[tuple[Path, Writer]] = []
    if options.out:
        from cbd_core.report.documents.estimates import ESTIMATE_FORMATS

        wanted.append((options.out, _estimates(_kind(options.out, "--out", ESTIMATE_FORMATS))))
    if options.summary:
        wanted.append((options.summary, _summary))
    if options.report:
        from cbd_core.report.documents.reports import REPORT_FORMATS

        wanted.append((options.report, _report(_kind(options.report, "--report", REPORT_FORMATS))))
    if options.save:
        wanted.append((options.save, _analysis))
    inputs = (options.file, options.settings, options.apply, options.follow_up)
    taken = {Path(name).resolve() for name in inputs if name}
    for path, write in wanted:
        resaving = write is _analysis and path.suffix == ".cbd" and path == Path(options.file)
        if path.resolve() in taken and not resaving:
            raise InputError(
                f"'{path}' is already an input or another output. Choose another name."
            )
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"'{path}' is not a file in a folder that exists. Check the path.")
        taken.add(path.resolve())
    return dict(wanted)


def _write_all(files: dict[Path, bytes]) -> None:
    """All of them or none: each is written beside its place, then moved in."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            if path.exists() and not path.is_file():  # such as /dev/stdout
                path.write_bytes(content)
                continue
            drafts[path] = path.resolve().with_name(f".{path.name}.{os.getpid()}.part")
            drafts[path].write_bytes(content)
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise InputError(
            f"'{path}' cannot be written: {error.strerror}. Choose another place, or close the "
            "file if it is open."
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
