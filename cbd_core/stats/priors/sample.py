"""Units with their weights, groups and covariates."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array, Index, distinct_rows
from cbd_core.stats.likelihoods import Likelihood


@dataclass(frozen=True, eq=False)
class Sample:
    data: Likelihood
    weights: Array
    groups: Index | None = None  # positions in `group_names`
    group_names: tuple[str, ...] = ()
    covariates: Array | None = None  # (units, columns)

    def take(self, rows: Index, weights: Array) -> "Sample":
        groups, covariates = (
            None if v is None else v[rows] for v in (self.groups, self.covariates)
        )
        return Sample(self.data.take(rows), weights, groups, self.group_names, covariates)

    def merged(self, *others: Array | None) -> tuple["Sample", Index, Index]:
        """The distinct units in a fixed order, so that ties and row order cannot affect a result.

        With it come a row for each of them, and each row's place among them. Units that differ in
        one of the `others` stay apart.
        """
        extras = [part for part in (self.groups, self.covariates, *others) if part is not None]
        rows = self.data.as_rows()
        first, place = distinct_rows(np.column_stack([rows, *extras]) if extras else rows)
        return self.take(first, np.bincount(place, self.weights).astype(float)), first, place

    def by_group(self) -> list[tuple[str, Index, "Sample"]]:
        if self.groups is None:
            return [("", np.arange(len(self.weights)), self)]
        members = (np.flatnonzero(self.groups == level) for level in range(len(self.group_names)))
        return [
            (name, rows, self.take(rows, self.weights[rows]))
            for name, rows in zip(self.group_names, members, strict=True)
        ]
