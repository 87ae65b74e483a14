"""The numbers and the take-away of each lesson. Every lesson uses the true prior."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from cbd_core.analysis import ReferenceLine, Side
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array
from cbd_core.stats.constraints.transport import transport
from cbd_core.stats.priors import Mixture
from cbd_core.teaching.design import Design, Simulated, simulate
from cbd_core.teaching.scores import deconvolution_error, mean_squared_distance, reference_points
from cbd_core.teaching.truths import never_negative
from cbd_core.wording import listed, number, percent

SCHOOLS, DOTS, CLINICS = 4000, 400, 1000
MOST_MOMENTS = 6
FURTHEST_STRETCH = 1.5
PRECISE_NOISE = float(np.sqrt(0.5))
MOMENT_NAMES = ("mean", "spread", "skew", "tail weight", "fifth moment", "sixth moment")

Values = Mapping[str, Array]  # (units, coordinates) by method, with the key "truth" as well


@dataclass(frozen=True, eq=False)
class Scene:
    prior: Mixture
    rows: Mapping[str, Values]  # by the name of a part of the units; "" for all of them
    takeaway: tuple[str, ...]  # a headline, then the evidence for it
    line: ReferenceLine | None = None
    cautions: tuple[str, ...] = ()
    series: Mapping[str, Array] = field(default_factory=dict)  # for a second chart

    @property
    def values(self) -> Values:
        return self.rows[""]


@lru_cache(maxsize=16)
def _data(shape: str, noise: float, units: int, *methods: str, ratio: float = 1.0) -> Simulated:
    """One seed throughout, so that moving a control changes nothing else."""
    analysis = Settings.parse({"methods": ("bayes", *methods)})
    design = Design(shape=shape, noise=noise, noise_ratio=ratio, units=units, analysis=analysis)
    return simulate(design)


def _values(data: Simulated, *keys: str) -> dict[str, Array]:
    return {"truth": data.truth, **{key: data.oracle.estimates[key] for key in keys}}


def noise_spreads(shape: str, noise: float, threshold: float) -> Scene:
    data = _data(shape, noise, SCHOOLS, "variance")
    values = _values(data, "raw")
    really, seemingly = data.truth > threshold, values["raw"] > threshold
    takeaway = [
        f"{seemingly.sum():,} schools look outstanding, and {really.sum():,} are.",
        f"Noise adds its own variance, so the standard deviation grows from {data.truth.std():.2f} "
        f"to {values['raw'].std():.2f}.",
    ]
    if seemingly.any():
        lucky = percent(1 - really[seemingly].mean())
        takeaway.append(f"Of the schools that score above the line, {lucky} got there by luck.")
    return Scene(data.prior, {"": values}, tuple(takeaway), ReferenceLine(threshold))


def shrinkage(shape: str, noise: float, threshold: float) -> Scene:
    data = _data(shape, noise, SCHOOLS, "variance")
    values = _values(data, "raw", "bayes")
    raw, bayes, truth = values["raw"], values["bayes"], data.truth
    errors = np.array([mean_squared_distance(each, truth) for each in (raw, bayes)])
    closer = (abs(bayes - truth) < abs(raw - truth)).mean()
    takeaway = (
        f"Shrinking cuts the error by {percent(1 - errors[1] / errors[0])}, and leaves the "
        f"histogram {percent(1 - bayes.std() / truth.std())} too narrow.",
        f"The Bayes estimate is closer than the raw score for {percent(closer)} of schools.",
        f"Schools above the line: {(bayes > threshold).sum():,} by Bayes estimates, and "
        f"{(truth > threshold).sum():,} in truth.",
    )
    return Scene(data.prior, {"": values}, takeaway, ReferenceLine(threshold))


def unshrinking(shape: str, noise: float, restored: float) -> Scene:
    """`restored` runs from 0, the Bayes estimates, through 1, the variance-constrained ones."""
    data = _data(shape, noise, SCHOOLS, "variance")
    values = _values(data, "raw", "bayes", "variance")
    bayes, step = values["bayes"], values["variance"] - values["bayes"]

    def error(amount: float) -> float:
        return mean_squared_distance(bayes + amount * step, data.truth)

    values["variance"] = bayes + restored * step
    raw_error = mean_squared_distance(values.pop("raw"), data.truth)
    takeaway = [
        f"The right spread multiplies the error by {error(1) / error(0):.2f}. In theory the factor "
        "is at most 2.",
        f"The mean squared error goes from {number(error(0))} to {number(error(1))}. For the raw "
        f"scores it is {number(raw_error)}.",
    ]
    if restored != 1:
        takeaway.append(
            f"At {restored:.0%} the standard deviation is {values['variance'].std():.2f}, against "
            f"a target of {data.prior.sd[0]:.2f}, and the error is {number(error(restored))}."
        )
    amounts = np.linspace(0, FURTHEST_STRETCH, 31)
    series = {
        "amounts": amounts,
        "errors": np.array([error(amount) for amount in amounts]),
        "chosen": np.array([restored, error(restored)]),
    }
    return Scene(data.prior, {"": values}, tuple(takeaway), series=series)


@lru_cache(maxsize=16)
def moving(shape: str, noise: float) -> Scene:
    data = _data(shape, noise, DOTS)
    if data.prior.dimension == 1:
        values = _values(_data(shape, noise, DOTS, "distribution"), "raw", "bayes", "distribution")
        order = "On a line no two schools change places: the lettered ones keep their order."
    else:
        # Fewer target points than an analysis uses, so that the picture answers at once.
        values, target = _values(data, "raw", "bayes"), data.prior.points(reference_points(DOTS))
        values["distribution"] = transport(values["bayes"], np.ones(DOTS), *target)
        order = "A plane has no order to keep, so the moves are chosen together to be shortest."
    stages = values["bayes"], values["distribution"]
    before, after = (deconvolution_error(each, data.prior) for each in stages)
    least, paid = (mean_squared_distance(each, data.truth) for each in stages)
    takeaway = (
        f"Transport closes {percent(1 - after / before)} of the gap to the true distribution.",
        order,
        f"The price is the distance moved: the mean squared error goes from {least:.2f} to "
        f"{paid:.2f}.",
    )
    return Scene(data.prior, {"": values}, takeaway)


@lru_cache(maxsize=32)
def _clinics(noise: float, method: str, moments: int = 0, bounded: bool = False) -> Simulated:
    general = {"moments": moments, "lower": [0.0] * bounded}
    analysis = Settings.parse({"methods": ("bayes", method), "general": general})
    return simulate(Design(noise=noise, units=CLINICS, analysis=analysis), 0, never_negative())


def in_between(noise: float, moments: int, bounded: bool) -> Scene:
    data = _clinics(noise, "distribution")
    values = _values(data, "bayes", "distribution")
    rungs = [_clinics(noise, "general", k, bounded).oracle for k in range(moments + 1)]
    general = values["general"] = rungs[-1].estimates["general"]
    ladder = [*(rung.estimates["general"] for rung in rungs), values["distribution"]]
    moves = np.array([mean_squared_distance(each, values["bayes"]) for each in ladder])
    gaps = np.array([deconvolution_error(each, data.prior) for each in ladder])
    negative, names = int((general < 0).sum()), MOMENT_NAMES[:moments]
    headline = "With nothing to match, these are the Bayes estimates."
    if moments:
        closed = 1 - gaps[-2] / gaps[0]
        effect = f"closes {percent(closed)} of" if closed >= 0.005 else "does not narrow"
        headline = f"Matching the {listed(names)} {effect} the gap to the true distribution."
    if negative:
        sign = f"{negative:,} of {CLINICS:,} estimates are below zero, which no true wait can be."
    else:
        sign = f"No estimate is below zero{'' if bounded else ', though nothing forbids it'}."
    cost = (
        f"The estimates move {moves[-2]:.3f} from Bayes (mean square). Matching the whole "
        f"distribution moves them {moves[-1]:.3f}."
    )
    cautions, series = rungs[-1].methods["general"].cautions, {"moves": moves, "gaps": gaps}
    return Scene(
        data.prior,
        {"": values},
        (headline, sign, cost),
        ReferenceLine(0.0, Side.BELOW),
        cautions,
        series,
    )


def unequal_noise(shape: str, ratio: float) -> Scene:
    """`ratio` is how many times more pupils a large school has than a small one."""
    data = _data(shape, PRECISE_NOISE, SCHOOLS, "variance", "conditional", ratio=ratio)
    values = _values(data, "bayes", "variance", "conditional")
    large, small = (
        {key: each[among] for key, each in values.items()}
        for among in (~data.noisier, data.noisier)
    )

    def small_share(key: str) -> str:
        return percent(
            data.noisier[np.argsort(values[key][:, 0], kind="stable")[-SCHOOLS // 10 :]].mean()
        )

    def spreads(key: str) -> str:
        return f"{large[key].std():.2f} for large schools and {small[key].std():.2f} for small"

    marginal, conditional = (
        mean_squared_distance(values[key], data.truth) for key in ("variance", "conditional")
    )
    takeaway = (
        f"One stretch for all gives a standard deviation of {spreads('variance')}.",
        f"A stretch for each noise level gives {spreads('conditional')}. The mean squared error "
        f"goes from {marginal:.2f} to {conditional:.2f}.",
        f"Small schools are {small_share('truth')} of the true top tenth, "
        f"{small_share('variance')} with one stretch, and {small_share('conditional')} with two.",
    )
    rows = {
        f"Large schools (standard error {PRECISE_NOISE:.2f})": large,
        f"Small schools (standard error {PRECISE_NOISE * np.sqrt(ratio):.2f})": small,
    }
    return Scene(data.prior, rows, takeaway)
