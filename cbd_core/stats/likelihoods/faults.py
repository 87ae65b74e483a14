"""Entries of a likelihood's arrays that cannot be used."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array, Mask

LARGEST_COUNT = 1e15  # beyond this, whole numbers are not exact and NumPy cannot draw them
LARGEST_AMOUNT = 1e70  # leaves room for squares and ratios


@dataclass(frozen=True)
class Fault:
    rows: Mask  # (units, entries of the array)
    name: str  # of the array
    reason: str  # continues "<name> ...", as in "is negative"
    is_exact: bool = False  # nothing is wrong with the value, except that it has no noise


def count_faults(name: str, counts: Array) -> list[Fault]:
    # Relative slack: a count that went through a formula may be off in its last digit.
    fractional = abs(counts - np.round(counts)) > 1e-9 + 1e-14 * abs(counts)
    return [
        Fault(counts < 0, name, "is negative"),
        Fault(fractional, name, "is not a whole number"),
        Fault(counts > LARGEST_COUNT, name, "is too large to compute with"),
    ]


def size_faults(name: str, sizes: Array) -> list[Fault]:
    """For amounts that must be positive."""
    return [Fault(sizes <= 0, name, "is zero or negative"), extreme_fault(name, sizes)]


def extreme_fault(name: str, sizes: Array) -> Fault:
    extreme = (sizes > LARGEST_AMOUNT) | ((sizes > 0) & (sizes < 1 / LARGEST_AMOUNT))
    return Fault(extreme, name, "is too extreme to compute with")


def value_fault(name: str, values: Array) -> Fault:
    return Fault(~(abs(values) <= LARGEST_AMOUNT), name, "is too large to compute with")
