"""What reading takes from a table as a whole, kept so that new rows can be read the same way."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cbd_core.stats.arrays import Array, Index, Mask
from cbd_core.stats.likelihoods.moderation import VariancePrior


class Within(NamedTuple):
    """The rows' scatter about their groups' means, pooled."""

    products: Array  # (outcomes, outcomes): summed over the rows
    df: float
    is_pooled: bool  # False: each group has a standard deviation of its own


@dataclass(eq=False)
class Learned:
    """Filled in while the fitted table is read. New rows are read with a fixed copy."""

    is_fixed: bool = False
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # in use, by column
    categories: frozenset[str] = frozenset()  # the covariates and outcome that are not numbers
    groups: list[Index] = field(default_factory=list)  # each column's level in each prior group
    within: Within | None = None
    shared_errors: Mask | None = None  # as `Freedom.shared`; None where errors were taken as known
    variances: dict[int, VariancePrior] = field(default_factory=dict)  # by coordinate
    least_df: float = np.inf
    dispersion: Array | None = None  # by coordinate
