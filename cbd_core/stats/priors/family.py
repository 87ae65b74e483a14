"""What a family of priors must do, and what a fit gives back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar

import numpy as np

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, per_coordinate
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors.base import Prior
from cbd_core.stats.priors.candidates import Region
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.npmle import GAP
from cbd_core.stats.priors.regression import SmoothTrend
from cbd_core.stats.priors.trend import Trend

MOST_SIMULATION_ERROR = 0.1


class Estimation(Enum):
    KNOWN = "known"
    MOMENTS = "the method of moments"
    MARGINAL_LIKELIHOOD = "marginal maximum likelihood"
    NONPARAMETRIC = "nonparametric maximum likelihood"
    AVERAGED = "averaging over the priors that fit"


class Smoothing(Enum):
    """How the width of a mixture's components was settled."""

    GIVEN = "given"
    AUTOMATIC = "automatic"
    RAISED = "raised"  # what was given was too fine to compute


@dataclass(frozen=True, eq=False)
class Fit(PlainData):
    prior: Prior
    estimation: Estimation
    trend: Trend | SmoothTrend | None = None  # with one, the prior is that of what the trend leaves
    # These are for mixtures.
    tau: Array | None = None  # the components' width in each coordinate, on the working scale
    smoothing: Smoothing = Smoothing.GIVEN
    optimality_gap: float | None = None  # bounds the mean log-likelihood still to be gained
    region: Region | None = None  # where components were looked for
    approximations: tuple[str, ...] = ()
    # For an average: the Bayes estimates' simulation error, in posterior standard deviations.
    simulation_error: float | None = None

    @property
    def stopped_early(self) -> bool:
        if self.simulation_error is not None:
            return self.simulation_error > MOST_SIMULATION_ERROR
        return (self.optimality_gap or 0.0) > 10 * GAP


@dataclass(frozen=True, kw_only=True)
class Family(ABC):
    """`lower` and `upper` bound the latent values: one number, or one per coordinate."""

    name: ClassVar[str] = ""  # by which `fit_prior` knows it
    borrows: ClassVar[bool] = False  # it follows a `SmoothTrend`, in which groups share a shape
    lower: Any = None
    upper: Any = None

    @abstractmethod
    def fit(self, data: Likelihood, weights: Array) -> Fit:
        """To distinct units, in a fixed order."""

    @classmethod
    def follows(cls, data: Likelihood) -> bool:
        """Whether its prior for these data can follow covariates, or the noise, smoothly."""
        return data.dimension == 1 and (cls.borrows or data.additive)

    def fit_residuals(self, data: Likelihood, weights: Array) -> Fit:
        """To what a trend leaves, where 0 has no special meaning."""
        return self.fit(data, weights)

    def valid_range(self, data: Likelihood) -> tuple[Array, Array]:
        """Of each coordinate's latent values."""
        lower = per_coordinate(self.lower, data.dimension, -np.inf, "prior.lower")
        upper = per_coordinate(self.upper, data.dimension, np.inf, "prior.upper")
        lower, upper = np.maximum(lower, data.scale.lower), np.minimum(upper, data.scale.upper)
        if (lower >= upper).any():
            raise InputError(
                "The bounds on the latent values leave no room. Make the lower bound smaller "
                f"than the upper, within {data.scale.lower:g} to {data.scale.upper:g}."
            )
        return lower, upper

    def spikes(self, data: Likelihood) -> Shape:
        """Components of no width, within the bounds."""
        scale, (lower, upper) = data.scale, self.valid_range(data)
        return Shape(
            np.zeros(data.dimension),
            np.where(lower > scale.lower, scale.to_working(lower), -np.inf),
            np.where(upper < scale.upper, scale.to_working(upper), np.inf),
        )


@dataclass(frozen=True)
class Known(Family):
    """The true prior, for oracle estimates. Nothing is fitted."""

    prior: Prior

    def fit(self, data: Likelihood, weights: Array) -> Fit:
        if self.prior.dimension != data.dimension:
            raise InputError(
                f"The known prior has {self.prior.dimension} coordinate(s) but the data have "
                f"{data.dimension}. Give a prior with one column per coordinate."
            )
        return Fit(self.prior, Estimation.KNOWN)
