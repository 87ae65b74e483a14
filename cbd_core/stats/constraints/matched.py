"""What every constraint takes and gives back."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

import numpy as np

from cbd_core.errors import InputError, MethodError
from cbd_core.stats.arrays import Array, numbers, per_coordinate, points_of, weights_of
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors import Distribution, FittedPrior


class Status(StrEnum):
    OPTIMAL = "optimal"  # by a closed form, or an exact solver
    APPROXIMATE = "approximate"  # `approximations` says how
    LOCAL_OPTIMUM = "local optimum"  # the targets are met, but a smaller move may exist
    INCOMPLETE = "incomplete"  # some target was missed


@dataclass(frozen=True)
class Attainment(PlainData):
    """One constraint, checked on the delivered estimates."""

    constraint: str
    target: float
    achieved: float
    met: bool


@dataclass(frozen=True, eq=False)
class Matched:
    """A solver that finds no estimates raises `MethodError` instead."""

    estimates: Array  # in the shape given
    attainments: tuple[Attainment, ...]
    status: Status
    approximations: tuple[str, ...]

    @property
    def targets(self) -> dict[str, float]:
        return {row.constraint: row.target for row in self.attainments}

    @property
    def achieved(self) -> dict[str, float]:
        return {row.constraint: row.achieved for row in self.attainments}


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A caller's estimates, checked."""

    points: Array  # (units, coordinates)
    weights: Array
    lengths: Array  # what counts as 1 in each coordinate when distance is measured
    is_flat: bool

    @classmethod
    def checked(cls, estimates: Any, weights: Any, lengths: Any, target_mean: Array) -> Self:
        given = numbers("estimates", estimates)
        points = points_of("estimates", given)
        if points.shape[1] != len(target_mean):
            raise InputError(
                f"'estimates' has {points.shape[1]} coordinate(s) and the prior has "
                f"{len(target_mean)}. Give one row per unit and one column per coordinate."
            )
        lengths = per_coordinate(lengths, points.shape[1], 1.0, "lengths")
        if not ((lengths > 0) & np.isfinite(lengths)).all():
            raise InputError("'lengths' must be positive and finite. Correct it, or leave it out.")
        if not np.isfinite(target_mean).all():
            raise MethodError("The fitted prior has no finite mean. Choose the smooth prior.")
        return cls(points, weights_of(weights, len(points)), lengths, given.ndim == 1)

    def shaped(self, values: Array) -> Array:
        return values[:, 0] if self.is_flat else values


def latent_of(prior: FittedPrior | Distribution) -> Distribution:
    if not isinstance(prior, FittedPrior | Distribution):
        raise InputError("'prior' is not a distribution. Give what `fit_prior` returned.")
    return prior.latent if isinstance(prior, FittedPrior) else prior
