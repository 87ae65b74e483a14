"""Scores the real estimates as predictions of a later measurement."""

from collections.abc import Iterator

import numpy as np

from cbd_core.analysis import Result
from cbd_core.analysis.checks.resampling import require_model
from cbd_core.analysis.checks.scoring import held_out, scored
from cbd_core.analysis.validation import Hidden, Validation
from cbd_core.data.tables import Table
from cbd_core.data.units import Units
from cbd_core.data.units.later import Matched, match_later
from cbd_core.stats.arrays import Index, systematic_sample
from cbd_core.stats.held_out import HeldOut
from cbd_core.wording import counted, joined

MOST_SCORED = 1_000_000


def follow_up(result: Result, table: Table | None = None) -> Validation:
    """Without a table, the later measurement is in other columns or rows of the fitted one."""
    require_model(result)
    units = result.units
    found = match_later(table or units.table, units, result.settings.later)
    order = np.argsort(result.place[found.rows], kind="stable")
    picked = order[systematic_sample(units.weights[found.rows[order]], MOST_SCORED)]
    coordinates = predicted(result, found.rows[picked], found.later, found.later_rows[picked])
    notes = [f"The later measurement: {found.later.read_as[0].lower()}{found.later.read_as[1:]}"]
    if "up_to" in found.later.data.arrays:
        notes.append("Later counts that are given as a range count as its middle.")
    if len(picked) < units.weights[found.rows].sum():
        notes.append(f"This uses a systematic sample of {len(picked):,} of the units.")
    notes += _shifts(coordinates, result)
    own = (text for text in found.later.warnings if text not in units.warnings)
    cautions = (*_mismatches(found), *(f"In the later measurement: {text}" for text in own))
    return Validation(
        Hidden.LATER, coordinates, 1.0, tuple(notes), cautions, found.unmatched, found.unfitted
    )


def predicted(result: Result, rows: Index, later: Units, later_rows: Index) -> tuple[HeldOut, ...]:
    """The two lists of used rows name the same units."""
    rng = np.random.default_rng(result.settings.seed)
    only = scored(result, rows, later.data.take(later_rows), np.arange(len(rows)), 1, rng)
    if later.given_se is not None:  # its square is unbiased, where a moderated one is not
        given = later.given_se[later_rows]
        only = only._replace(noise=np.where(given > 0, given**2, only.noise))
    return held_out(result, rows, [only], is_split=False)


def _mismatches(found: Matched) -> Iterator[str]:
    if found.unmatched:
        yield (
            f"No usable later measurement matches {counted(len(found.unmatched), 'fitted unit')}, "
            f"so the scores leave out {joined(found.unmatched, most=12)}."
        )
    if found.unfitted:
        yield (
            f"The later measurement has {counted(len(found.unfitted), 'name')} that no fitted "
            f"unit matches: {joined(found.unfitted, most=12)}."
        )
    if found.repeated:
        yield (
            f"A name on several rows cannot be matched, as with {joined(found.repeated)}. Choose "
            "a column of unique names, or the rows of one period."
        )


def _shifts(coordinates: tuple[HeldOut, ...], result: Result) -> Iterator[str]:
    for j, each in enumerate(coordinates):
        gaps = each.evidence[np.isfinite(each.evidence)] - each.mean[np.isfinite(each.evidence[0])]
        if abs(shift := gaps.mean()) > 3 * gaps.std() / np.sqrt(len(gaps) - 1):
            where = f" in '{result.units.names[j]}'" * (result.dimension > 1)
            size = result.style(j).distance(abs(shift)) + result.style(j).suffix
            yield (
                f"The later values{where} are {size} "
                f"{'higher' if shift > 0 else 'lower'} on average, which adds to every error."
            )
