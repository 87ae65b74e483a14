"""Hides part of each unit's data, fits the rest, and scores the estimates on the hidden part."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from cbd_core.analysis import Result
from cbd_core.analysis.checks.resampling import (
    CUT_SHORT,
    Progress,
    paced,
    quietly,
    refit,
    refit_settings,
    require_model,
    shortcuts,
    some_units,
    spread_over_groups,
)
from cbd_core.analysis.checks.scoring import held_out, scored
from cbd_core.analysis.validation import Hidden, Validation
from cbd_core.data.units import Units, make_units
from cbd_core.data.units.cells import levels_of
from cbd_core.errors import InputError
from cbd_core.settings import Rows, Settings
from cbd_core.stats.arrays import Index
from cbd_core.stats.likelihoods import Effort, Likelihood

# Units and splits, by the number of coordinates, and for what is slowest to refit.
SIZES = {1: (10_000, 10), 2: (800, 5), 3: (400, 4), 4: (300, 3), 5: (300, 3)}
SLOW_SIZES = (2000, 8)
MOST_ROWS, FEWEST_SAMPLED = 200_000, 100
UNSPLITTABLE = (
    "These data cannot be split into two independent parts. That needs several rows for each unit, "
    "or else measurements with at least 3 degrees of freedom, exact counts with no extra "
    "variation, or 2x2 tables. Give a later measurement of the same units instead."
)


class Split(NamedTuple):
    kept: Units
    rows: Index  # those of its used rows that have a hidden part
    hidden: Likelihood
    places: Index  # of the same units, among those that the test covers


def validate(result: Result, progress: Progress = quietly, rounds: int | None = None) -> Validation:
    model, rng = require_model(result), np.random.default_rng(result.settings.seed)
    slow = result.units.data.effort is Effort.NESTED_SUMS or len(model.fits) > 1
    most, usual = SLOW_SIZES if slow and result.dimension == 1 else SIZES[result.dimension]
    sizes, notes = _row_counts(result.units), []
    if sizes is not None:
        most = min(most, max(int(MOST_ROWS / sizes.mean()), FEWEST_SAMPLED))
    picked = np.sort(spread_over_groups(model, most))
    # Units with equal data are told apart here, since their rows differ.
    turn = np.arange(len(picked)) - picked.searchsorted(picked)
    order, copies = np.argsort(result.place, kind="stable"), np.bincount(result.place)
    rows = order[(np.cumsum(copies) - copies)[picked] + turn % copies[picked]]
    notes += shortcuts(result, len(rows), "it is less precise than it could be")
    split: Callable[[np.random.Generator], Split] = partial(_thin, some_units(result.units, rows))
    if sizes is not None:
        by_rows = _RowSplitter(result, rows, rng)
        if by_rows.share_used < 1:
            notes.append(f"It starts from a random {by_rows.share_used:.0%} of their rows.")
            result, rows = by_rows.smaller_fit()
        split = by_rows.split

    wanted, found, refusals = rounds or usual, [], []
    for _ in paced(wanted, 1, progress):
        try:
            kept, among, hidden, places = split(rng)
            found.append(scored(refit(result, kept), among, hidden, places, wanted, rng))
        except InputError as error:
            if str(error) == UNSPLITTABLE:
                raise
            refusals.append(str(error))
    if len(found) <= len(refusals):
        raise InputError(f"With part of the data hidden, the rest cannot be fitted. {refusals[0]}")
    coordinates = held_out(result, rows, found, is_split=True)
    notes += [CUT_SHORT] * (len(found) + len(refusals) < wanted)
    if refusals:
        notes.append(f"{len(refusals)} more split(s) could not be fitted and are left out.")
    if unscored := len(rows) - coordinates[0].count:
        notes.append(f"Not scored: {unscored:,} of the {result.unit_name}, with too little data.")
    if result.units.supplied is not None:
        notes.append("Your own estimates cannot be remade, so Bayes here means the app's.")
    hidden_as = Hidden.THINNING if sizes is None else Hidden.ROWS
    return Validation(hidden_as, coordinates, result.units.data.kept_share, tuple(notes))


def _thin(units: Units, rng: np.random.Generator) -> Split:
    if (parts := units.data.thinned(rng)) is None:
        raise InputError(UNSPLITTABLE)
    kept, hidden = parts
    fitted = np.flatnonzero(kept.usable())
    rows = np.flatnonzero(hidden.usable()[fitted])
    part = some_units(replace(units, data=kept), fitted)
    return Split(part, rows, hidden.take(fitted[rows]), fitted[rows])


def _row_counts(units: Units) -> Index | None:
    """For each used unit, if its rows are like observations and there are enough to split."""
    settings = units.settings
    sums_up = settings.grouping.arm and settings.columns.keys() - {"value"}
    if units.unit_of_row is None or settings.frequency or sums_up:
        return None
    sizes = np.bincount(units.unit_of_row + 1, minlength=len(units.frame) + 1)[1:][units.used]
    enough = np.median(sizes) >= (4 if settings.grouping.arm else 2)
    return sizes if enough and "up_to" not in units.data.arrays else None


class _RowSplitter:
    def __init__(self, result: Result, rows: Index, rng: np.random.Generator) -> None:
        self.result, units = result, result.units
        assert units.unit_of_row is not None
        place = np.full(len(units.frame) + 1, -1)
        place[units.used[rows]] = np.arange(len(rows))
        self.table_rows = np.flatnonzero(place[units.unit_of_row] >= 0)
        self.share_used = min(2 * MOST_ROWS / len(self.table_rows), 1.0)
        self.table_rows = self.table_rows[rng.random(len(self.table_rows)) < self.share_used]
        self.place = place[units.unit_of_row[self.table_rows]]
        self.table = units.table.take(self.table_rows)
        self.settings: Settings = (
            refit_settings(result)
            .for_units()
            .changed(rows=Rows(keep_totals=True), left_out=(), grouping={"min_rows": 1})
        )

    def _units(self, rows: Index, fitted: Units | None = None) -> tuple[Units, Index]:
        """Made of these rows, and the place of each used one."""
        units = make_units(self.table.take(rows), self.settings, fitted)
        assert units.unit_of_row is not None
        places = np.empty(len(units.frame) + 1, dtype=np.intp)
        places[units.unit_of_row] = self.place[rows]
        return units, places[units.used]

    def smaller_fit(self) -> tuple[Result, Index]:
        """The fit to the rows in use, which stands in for the real one."""
        units, places = self._units(np.arange(len(self.place)))
        renumbered = pd.Index(places).get_indexer(self.place)
        usable = np.flatnonzero(renumbered >= 0)
        self.table, self.place = self.table.take(usable), renumbered[usable]
        return refit(self.result, units), np.arange(len(places))

    def split(self, rng: np.random.Generator) -> Split:
        cells = self.place
        if arm := self.settings.grouping.arm:
            codes, names = levels_of(self.table.frame[arm.column])
            cells = cells * len(names) + codes
        order = np.lexsort([rng.random(len(cells)), cells])
        sizes = np.bincount(cells)[cells[order]]
        wanted = np.round(self.result.units.data.kept_share * sizes)
        turn = np.arange(len(order)) - cells[order].searchsorted(cells[order])
        is_kept = turn < np.maximum(np.minimum(wanted, sizes - 1), 1)
        kept, kept_places = self._units(np.sort(order[is_kept]))
        hidden, places = self._units(np.sort(order[~is_kept]), kept)
        both, rows, among = np.intersect1d(kept_places, places, return_indices=True)
        return Split(kept, rows, hidden.data.take(among), both)
