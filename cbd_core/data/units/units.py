"""Checked units, ready for a fit."""

import re
from dataclasses import dataclass, field

import pandas as pd

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Columns, Layout, Measurement
from cbd_core.data.units.learned import Learned
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods import Likelihood


@dataclass(frozen=True, eq=False)
class Units:
    """`frame` has one row per unit, usable or not. Arrays cover the usable rows, in order."""

    frame: pd.DataFrame  # the input table, or the table built by grouping
    settings: Settings  # those that bear on the units, with every guess filled in
    table: Table  # as it was read
    measurement: Measurement
    layout: Layout
    names: tuple[str, ...]  # of the coordinates
    used: Index  # positions in `frame` of the rows that inform the fit
    data: Likelihood
    weights: Array  # units per row: 1, or the frequency column
    notes: pd.Series  # per row of `frame`, categorical: why it is not used, or ""
    exact_rows: Index  # rows with no noise, which keep their raw value
    exact_values: Array  # (exact rows, coordinates)
    warnings: tuple[str, ...] = ()
    urgent: tuple[str, ...] = ()  # those of the warnings that change what the picture means
    worked: str = ""  # one unit, as in "Hospital 12: 31 deaths of 563 admissions"
    question: str = ""  # what is compared, with that unit; it continues "Comparing"
    read_as: str = ""  # the same, with any arithmetic that confirms it
    unwanted: int = 0  # rows of `frame` that do not meet the user's conditions
    noise_model: str = ""  # for the methods paragraph, with the sentences that follow it
    noise_account: tuple[str, ...] = ()
    # False where the user gave only their own estimates: `data` then merely carries those.
    has_raw: bool = True
    given_se: Array | None = None  # (used, coordinates), where `data` has moderated ones; 0: none
    columns: Columns = field(default_factory=dict)  # of `frame`, by role
    learned: Learned = field(default_factory=Learned, repr=False)
    groups: Index | None = None  # level of `prior.group`, numbered as in `group_names`
    group_names: tuple[str, ...] = ()
    covariates: Array | None = None  # (used, columns); text columns become indicators
    outcome: Array | None = None  # (used,)
    supplied: Array | None = None  # the user's own estimates, (used, coordinates)
    supplied_sd: Array | None = None
    # For grouped data, the table rows behind each row of `frame` are found through this:
    # per table row, its unit's position in `frame`, or -1.
    unit_of_row: Index | None = field(default=None, repr=False)

    @property
    def conditions(self) -> list[str]:
        """Those on the rows, as people write them, such as "Year 2025"."""
        return [re.sub(r"(?<![!<>])==?", " ", text, count=1) for text in self.settings.rows.where]

    @property
    def scope(self) -> str:
        """The sheet and the rows. It follows the name of what is measured."""
        sheets = [f"sheet {self.table.detected.sheet}"] if len(self.table.sheets) > 1 else []
        return f" ({', '.join(parts)})" if (parts := [*sheets, *self.conditions]) else ""

    def labels(self, rows: Index) -> list[str]:
        """Names of these rows of `frame`."""
        if self.settings.label is not None:
            return [str(label) for label in self.frame[self.settings.label].iloc[rows]]
        if self.settings.grouping.by:
            keys = self.frame[list(self.settings.grouping.by)].iloc[rows]
            return [" / ".join(map(str, key)) for key in keys.itertuples(index=False)]
        return [f"Row {row + 1}" for row in rows]
