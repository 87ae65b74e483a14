"""Reducing the usable observations of each group to a few named columns."""

from itertools import combinations

import numpy as np

from cbd_core.data.tables.table import Table
from cbd_core.data.units.cells import Cells
from cbd_core.data.units.entries import Entries
from cbd_core.data.units.learned import Learned, Within
from cbd_core.data.units.noise import Freedom
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods.counts import NO_LIMIT
from cbd_core.stats.likelihoods.dispersion import Scatter, scatter_of_rows
from cbd_core.stats.likelihoods.moderation import differ


class GroupSums:
    def __init__(
        self, table: Table, settings: Settings, first: Index, group: Index, weights: Array
    ) -> None:
        self.cells = Cells(table, first)
        self.grouping, self.noise = settings.grouping, settings.noise
        self.freedom: Freedom | None = None
        self.scatters: list[Scatter] = []
        self.group, self.weights = group, weights
        self.values: dict[str, Array] = {}
        self.roles: dict[str, Entries] = {}

    def _total(self, values: Array | float = 1.0) -> Array:
        return np.asarray(np.bincount(self.group, self.weights * values, self.cells.count), float)

    def _add(self, name: str, values: Array, role: str | None = None) -> None:
        while name in self.values or name in self.cells.table.columns:
            name += "_of_group"
        whole = role not in ("se", "correlation") and (values == np.round(values)).all()
        self.values[name] = (
            values.astype(np.int64) if whole and abs(values).max() < 1e15 else values
        )
        if role:
            self.roles[role] = (*self.roles.get(role, ()), name)

    def _require_rows(self, rows: Array, subject: str = "The group") -> None:
        least = self.grouping.min_rows
        lack = "no usable rows" if least == 1 else f"fewer than {least:,} usable rows"
        self.cells.notes.add(rows < least, f"{subject} has {lack}")

    def tables(self, outcomes: Array, trials: Array, treated: Array) -> None:
        for arm, member in (("treated", treated), ("control", 1 - treated)):
            self._require_rows(self._total(member), "An arm")
            for kind, counts in (("successes", outcomes), ("failures", trials - outcomes)):
                self._add(f"{arm}_{kind}", self._total(member * counts[:, 0]), f"{arm}_{kind}")

    def differences(self, rows: dict[str, Array], treated: Array) -> None:
        """`rows` has each row's `value`, and whatever else it states of its arm."""
        value, size = rows["value"], rows.get("size", 1.0)
        arms = {"treated": treated, "control": 1 - treated}
        for member in arms.values():
            self._require_rows(self._total(member), "An arm")
        if "se" in rows:
            precisions = [member / rows["se"] ** 2 for member in arms.values()]
            first, second = (self._total(each * value) / self._total(each) for each in precisions)
            self._add("difference", first - second, "value")
            self._add("difference_se", np.sqrt(sum(1 / self._total(p) for p in precisions)), "se")
            return
        for arm, member in arms.items():
            if "exposure" in rows:
                self._add(f"{arm}_events", self._total(member * value), f"{arm}_events")
                self._add(f"{arm}_time", self._total(member * rows["exposure"]), f"{arm}_time")
                continue
            count = self._total(member * size)
            mean = self._total(member * size * value) / count
            squares = size * (value - mean[self.group]) ** 2 + (size - 1) * rows.get("sd", 0.0) ** 2
            self.cells.notes.add(count < 2, "An arm has one observation, and so no spread")
            sd = np.sqrt(self._total(np.where(member, squares, 0.0)) / (count - 1))
            for name, values in (("mean", mean), ("sd", sd), ("size", count)):
                self._add(f"{arm}_{name}", values, f"{arm}_{name}")

    def sums(
        self, outcomes: Array, tops: Array, amounts: Array, names: list[str], role: str
    ) -> None:
        self._require_rows(self._total())
        self._add("rows", self._total())
        kind = "successes" if role == "trials" else "count"
        for name, outcome, top, amount in zip(names, outcomes.T, tops.T, amounts.T, strict=True):
            self._add(f"{name}_{kind}", self._total(outcome), "value")
            if (tops > outcomes).any():
                most = self._total(np.minimum(top, amount) if role == "trials" else top)
                self._add(f"{name}_{kind}_up_to", np.minimum(most, NO_LIMIT), "up_to")
            self._add(f"{name}_{role}", self._total(amount), role)
            if self.noise.test_dispersion and self.noise.dispersion is None:
                exact = self._total(top > outcome) == 0
                rows = (self.cells.notes.usable & exact)[self.group]
                parts = outcome[rows], amount[rows], self.weights[rows], self.group[rows]
                self.scatters.append(scatter_of_rows(*parts, binomial=role == "trials"))

    def means(self, outcomes: Array, names: list[str], learned: Learned) -> None:
        rows, notes = self._total(), self.cells.notes
        self._require_rows(rows)
        self._add("rows", rows)
        means, residuals = [], []
        for outcome in outcomes.T:
            # Measuring from each group's least value makes equal values give exactly zero.
            origin = np.full(len(rows), np.inf)
            np.minimum.at(origin, self.group, outcome)
            offset = self._total(outcome - origin[self.group]) / rows
            means.append(origin + offset)
            residuals.append(outcome - origin[self.group] - offset[self.group])
        within = learned.within = learned.within or self._within(rows, residuals, names)
        if self.noise.estimated_errors:
            sizes = np.tile(rows[:, None], len(names))
            df = np.full_like(sizes, within.df) if within.is_pooled else sizes - 1
            self.freedom = Freedom(df, sizes, np.full(len(names), within.is_pooled))
        for j, name in enumerate(names):
            squares = self._total(residuals[j] ** 2)
            if within.is_pooled:
                variance = np.where(rows > 0, within.products[j, j] / within.df, np.nan)
            else:
                variance = squares / (rows - 1)
            if not within.is_pooled and self.freedom is None:
                remedy = "so it has no standard error of its own; pool the standard deviation"
                notes.add(rows == 1, f"The group has one row, {remedy}")
                notes.add(squares == 0, f"Column '{name}' does not vary in the group, {remedy}")
            self._add(f"{name}_mean", means[j], "value")
            self._add(f"{name}_se", np.sqrt(variance / rows), "se")
        # Outcomes measured on the same rows have correlated noise.
        roots = np.sqrt(np.diag(within.products))
        for (i, one), (j, other) in combinations(enumerate(names), 2):
            correlation = np.full(len(rows), within.products[i, j] / roots[i] / roots[j])
            self._add(f"{one}_{other}_correlation", correlation, "correlation")

    def _within(self, rows: Array, residuals: list[Array], names: list[str]) -> Within:
        large = self.cells.notes.usable
        products = [[self._total(x * y)[large].sum() for x in residuals] for y in residuals]
        pooled, df = self.grouping.pooled, rows[large] - 1
        if pooled is None:
            squares = (self._total(each**2)[large] for each in residuals)
            pooled = not (self.noise.estimated_errors and any(differ(s, df) for s in squares))
        within = Within(np.array(products), df.sum(), pooled)
        if large.any() and not within.df:
            raise InputError(
                "Every group has one row, so the noise within groups cannot be estimated. Group "
                "by fewer columns, or turn grouping off."
            )
        for name, total in zip(names, np.diag(within.products), strict=True):
            if large.any() and not total:
                raise InputError(
                    f"Column '{name}' does not vary within any group, so its noise cannot be "
                    "estimated. Choose another outcome, or group by fewer columns."
                )
        return within
