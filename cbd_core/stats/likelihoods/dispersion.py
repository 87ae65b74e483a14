"""Do the rows of each group scatter more than Poisson or binomial noise allows?

Pearson's statistic is summed over the groups. Given a group's total, its mean and variance are
known exactly, however small the counts, and a scaled chi-squared curve is matched to those.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from cbd_core.stats.arrays import Array, Index


class Scatter(NamedTuple):
    dispersion: float  # the variance among rows, as a multiple of what the noise model gives
    p_value: float


@np.errstate(divide="ignore", invalid="ignore")
def scatter_of_rows(
    counts: Array, sizes: Array, weights: Array, group: Index, binomial: bool
) -> Scatter:
    """All (rows,). `sizes` are exposures, or trials."""

    def total(values: Array | float) -> Array:
        return np.bincount(group, weights * values)

    rows, count, size = total(1.0), total(counts), total(sizes)
    expected = sizes * (count / size)[group]
    pearson = total((counts - expected) ** 2 / expected)
    uneven = size * total(1 / sizes) - rows**2
    if binomial:
        # The moments for a table with fixed margins, scaled to have mean rows - 1.
        pearson *= (size - 1) / (size - count)
        rare = size / count + size / (size - count) - 4
        across = (rows - 1) * (size - rows) / (size - 1) - uneven / (size - 2)
        within = (size - 2) / (size - 1) - rare / (size - 2)
        variance = 2 * size / (size - 3) * across * within
        variance += size**2 / (size - 1) * uneven * rare / (size - 2) ** 2
        variance *= (1 - 1 / size) ** 2
    else:
        variance = 2 * (rows - 1) * (1 - 1 / count) + uneven / count
    # Some groups can scatter in only one way, such as those of yes/no rows, and show nothing.
    telling = np.isfinite(pearson + variance) & (variance > 1e-6 * rows)
    if not telling.any():
        return Scatter(1.0, 1.0)
    found, mean, spread = (part[telling].sum() for part in (pearson, rows - 1, variance))
    # Rounding drops the last digits, which follow the order of the rows.
    dispersion = float(f"{found / mean:.6g}")
    return Scatter(dispersion, float(chdtrc(2 * mean**2 / spread, 2 * mean * found / spread)))
