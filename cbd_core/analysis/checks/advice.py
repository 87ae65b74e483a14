"""Which estimate serves which purpose, judged on held-back data and then by a rehearsal."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from cbd_core.analysis import METHODS, Result
from cbd_core.analysis.checks.rehearsal import Rehearsal
from cbd_core.analysis.checks.resampling import CUT_SHORT, shortcuts
from cbd_core.data.units.fit_scales import PLAIN, FitScale
from cbd_core.stats.arrays import Array
from cbd_core.stats.held_out import HeldOut
from cbd_core.wording import number, percent, span

# A method is about as good as the best within this share of its error, or two standard errors.
NEGLIGIBLE = 0.03


@dataclass(frozen=True, eq=False)
class Purpose:
    aim: str
    measure: str
    errors: Mapping[str, Array]  # by method and round; NaN where the method failed
    instead: str = ""  # what to report where no estimate will do
    ruled_out: frozenset[str] = frozenset()  # by held-back data, which have the first word

    @property
    def typical(self) -> dict[str, float]:
        """Mean errors of the methods that worked in most rounds."""
        return {
            key: float(np.nanmean(errors))
            for key, errors in self.errors.items()
            if np.isfinite(errors).mean() > 0.5
        }

    @property
    def best(self) -> list[str]:
        """The method with the least error, then those that the rounds cannot tell from it."""
        typical = self.typical
        order = sorted(typical, key=typical.__getitem__)
        order = [key for key in order if key not in self.ruled_out] or order
        close = order[:1]
        for key in order[1:]:
            gaps = self.errors[key] - self.errors[order[0]]
            gaps = gaps[np.isfinite(gaps)]
            chance = 2 * gaps.std() / np.sqrt(max(len(gaps) - 1, 1))
            if gaps.mean() <= max(chance, NEGLIGIBLE * typical[order[0]]):
                close.append(key)
        return close

    @property
    def judged_by(self) -> str:
        if not self.ruled_out:
            return "Simulation"
        undecided = len(self.typical.keys() - self.ruled_out) > len(self.best)
        return "Your data, then simulation" if undecided else "Your data"


def less_accurate(scores: HeldOut) -> frozenset[str]:
    """The methods that some other one clearly beats."""
    slack = (1 + NEGLIGIBLE) ** 2
    pairs = permutations(scores.estimates, 2)
    return frozenset(a for a, b in pairs if scores.error({a: 1, b: -slack}).ends[0] > 0)


def wrongly_spread(scores: HeldOut) -> frozenset[str]:
    """The methods whose spread is outside the true one's range, unless none is nearer."""
    true, lower, upper = scores.true_variance.root
    if not scores.is_split:
        upper = np.inf  # a later measurement shows only the part of the spread that lasted
    spreads = {key: scores.spread(key).value for key in scores.estimates}
    gaps = {key: max(lower - sd, sd - upper, 0) for key, sd in spreads.items()}
    return frozenset(key for key in gaps if gaps[key] > min(gaps.values()) + NEGLIGIBLE * true)


def purposes(result: Result, rehearsal: Rehearsal, coordinate: int) -> list[Purpose]:
    line, truth = result.line(coordinate), rehearsal.truth[:, :, coordinate]

    def points_beyond(values: Array) -> Array:
        shares = 100 * line.is_beyond(values).mean(axis=1)
        return np.where(np.isnan(values[:, 0]), np.nan, shares)

    found = {key: values[:, :, coordinate] for key, values in rehearsal.estimates.items()}
    spread = {key: abs(values.std(axis=1) - truth.std(axis=1)) for key, values in found.items()}
    share = {
        key: abs(points_beyond(values) - points_beyond(truth)) for key, values in found.items()
    }
    counting, whole = f"Counting the share {line}", result.whole_set(coordinate)
    ends = f"The range, {span(map(percent, whole.share_beyond[1:]))}" * bool(whole.doubt)
    scores = result.validation.coordinates[coordinate] if result.validation else None
    beaten, stretched = (
        rule(scores) if scores else frozenset() for rule in (less_accurate, wrongly_spread)
    )
    return [
        Purpose("Judging single units", "Error per unit", rehearsal.unit_errors, "", beaten),
        Purpose("Describing the spread", "Error in the spread (SD)", spread, "", stretched),
        Purpose(counting, "Error in the share (points)", share, ends),
        Purpose(
            "Showing the whole shape",
            "Error in the distribution",
            rehearsal.shape_errors,
            "",
            stretched,
        ),
    ]


def assumption(result: Result) -> str:
    if result.model is not None and result.model.is_averaged:
        return (
            "Each simulated data set has another of the shapes that fit, so the simulation rests "
            "on none of them. It does assume that the noise is as stated."
        )
    return (
        "The simulation assumes that the one fitted shape is right, which favours the methods that "
        "rely on it. The adaptive prior tries every shape that fits."
    )


def advice_table(found: list[Purpose]) -> pd.DataFrame:
    rows = []
    for purpose in found:
        titles = [METHODS[key].title for key in purpose.best]
        best, *others = [purpose.instead] if purpose.instead else titles
        rows.append([purpose.aim, best, ", ".join(others), purpose.judged_by])
    return pd.DataFrame(rows, columns=["For", "Report", "About as good", "Judged by"])


def error_table(found: list[Purpose], style: FitScale = PLAIN) -> pd.DataFrame:
    keys = list(found[0].typical)
    table = pd.DataFrame({"Estimate": [METHODS[key].title for key in keys]})
    for purpose in found:
        typical = purpose.typical
        text = number if purpose is found[2] else style.distance
        table[purpose.measure] = [text(typical[key], max(typical.values())) for key in keys]
    return table


def advice_sentence(found: list[Purpose]) -> str:
    single, shape = found[0], found[-1]
    accurate, faithful = single.best[0], shape.best[0]
    first, second = METHODS[accurate].title, METHODS[faithful].title
    if accurate == faithful or not single.typical[accurate]:
        return f"{first} estimates are the closest here, both one by one and as a set."
    cost = single.typical[faithful] / single.typical[accurate] - 1
    gain = 1 - shape.typical[faithful] / shape.typical[accurate]
    doubt = " That gain is too small or too unsteady to choose by." * (accurate in shape.best)
    return (
        f"{first} estimates are the most accurate one by one. {second} estimates have "
        f"{cost:,.{int(cost < 0.095)}%} more error per unit, and {gain:.{int(gain < 0.095)}%} less "
        f"error in the distribution.{doubt}"
    )


def lucky_share(found: list[Purpose]) -> list[str]:
    """Too wide or too narrow a histogram still has the right share beyond some lines."""
    spread, winner = found[1], found[2].best[0]
    if winner not in ("raw", "bayes") or winner in spread.best or found[2].instead:
        return []
    return [
        f"{METHODS[winner].title} estimates have the wrong spread, so they count best only at "
        "some reference values. For another value, check again."
    ]


def advice_notes(result: Result, rehearsal: Rehearsal) -> list[str]:
    rounds, units, _ = rehearsal.truth.shape
    notes = [
        f"Averages over {rounds} data sets simulated with your noise levels (seed "
        f"{result.settings.seed}), each fitted afresh. Error per unit is the root mean squared "
        "error; error in the distribution is the 2-Wasserstein distance to the true values."
    ]
    if result.dimension > 1:
        scale = ", in standard deviations of each" * rehearsal.standardised
        notes.append(f"Those two cover all coordinates together{scale}.")
    notes += [CUT_SHORT] * rehearsal.cut_short
    if rehearsal.failed:
        notes.append(f"{rehearsal.failed} more data set(s) could not be fitted and are left out.")
    for key, errors in rehearsal.unit_errors.items():
        if failures := int(np.isnan(errors).sum()):
            notes.append(f"{METHODS[key].title} failed on {failures} of the {rounds}.")
    if result.units.supplied is not None:
        notes.append("Your own estimates cannot be remade, so Bayes here means the app's.")
    return notes + shortcuts(result, units, "errors in the whole set are overstated")
