"""Gamma, beta, inverse-gamma and beta-prime priors, one independent curve per coordinate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import comb, prod
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Index, blocks
from cbd_core.stats.likelihoods import LOGIT, Likelihood
from cbd_core.stats.likelihoods.counting import log_binomial, log_poisson
from cbd_core.stats.priors.base import Curves, Posterior, Prior, even_uniforms, normal_nodes
from cbd_core.stats.priors.components import Shape, log_kernel
from cbd_core.stats.priors.family import Estimation, Family, Fit
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.stats.priors.moments import Moments, moment_estimates
from cbd_core.stats.priors.quantiles import Quantiles
from cbd_core.stats.priors.single_normal import (
    best_joint_normal,
    best_normal,
    check_converged,
    common_value,
)


@dataclass(frozen=True)
class Curve:
    """Parameters (a, b), to which each unit adds its `conjugate_update`."""

    scipy_name: str
    scipy_arguments: Callable[[Any, Any], tuple]
    from_moments: Callable[[float, float], tuple[float, float]]
    # E[x^(k+1)] / E[x^k] as numerator and denominator. The moment is finite if both are positive.
    moment_ratio: Callable[[Any, Any, int], tuple[Any, Any]]
    variance: Callable[[Any, Any], Any]
    log_density: Callable[[Any, Any, Any], Any]  # of the working value

    def frozen(self, a: Any, b: Any) -> Any:
        from scipy import stats

        return getattr(stats, self.scipy_name)(*self.scipy_arguments(a, b))


def _log_beta_density(a: Array, b: Array, log_odds: Array) -> Array:
    return np.log(a * b / (a + b)) + log_binomial(a, b, log_odds)


CURVES = {
    "gamma": Curve(
        "gamma",
        lambda a, b: (a, 0, 1 / b),
        lambda mean, variance: (mean**2 / variance, mean / variance),
        lambda a, b, k: (a + k, b),
        lambda a, b: a / b**2,
        lambda a, b, x: np.log(a) + log_poisson(a, b, x),
    ),
    "beta": Curve(
        "beta",
        lambda a, b: (a, b),
        lambda mean, variance: (
            mean * (size := max(mean * (1 - mean) / variance - 1, 1e-3)),
            (1 - mean) * size,
        ),
        lambda a, b, k: (a + k, a + b + k),
        lambda a, b: a * b / ((a + b) ** 2 * (a + b + 1)),
        _log_beta_density,
    ),
    "inverse-gamma": Curve(
        "invgamma",
        lambda a, b: (a, 0, b),
        lambda mean, variance: (mean**2 / variance + 2, mean * (mean**2 / variance + 1)),
        lambda a, b, k: (b, a - k - 1),
        lambda a, b: (b / (a - 1)) ** 2 / (a - 2),
        lambda a, b, x: np.log(a) + log_poisson(a, b, -x),
    ),
    "beta-prime": Curve(
        "betaprime",
        lambda a, b: (a, b),
        lambda mean, variance: (mean * (size := mean * (mean + 1) / variance + 1), size + 1),
        lambda a, b, k: (a + k, b - k - 1),
        lambda a, b: a * (a + b - 1) / ((b - 1) ** 2 * (b - 2)),
        _log_beta_density,
    ),
}


def tabulate(frozen: Any) -> Quantiles:
    """A SciPy distribution's quantile function, out to tail chances of 1e-15."""
    tail = ndtr(np.linspace(-8, 0, 6001))
    values = np.append(frozen.ppf(tail), frozen.isf(tail[-2::-1]))
    return Quantiles.from_cdf(np.maximum.accumulate(values), np.append(tail, 1 - tail[-2::-1]))


@dataclass(frozen=True, eq=False)
class _FrozenCurves:
    frozen: Any  # with parameters of shape (units, 1)

    def cdf(self, values: Array) -> Array:
        return self.frozen.cdf(values[:, None])[:, 0]

    def quantile(self, probability: float) -> Array:
        return self.frozen.ppf(probability)[:, 0]

    def nodes(self, count: int) -> tuple[Array, Array]:
        scores, masses = normal_nodes(count)
        values = self.frozen.ppf(ndtr(scores))
        return values, np.broadcast_to(masses, values.shape)


@dataclass(frozen=True, eq=False)
class ConjugateCurves(Prior):
    name: str  # among CURVES
    a: Array  # (coordinates,)
    b: Array

    @property
    def curve(self) -> Curve:
        return CURVES[self.name]

    @property
    def dimension(self) -> int:
        return len(self.a)

    def suits(self, data: Likelihood) -> bool:
        return data.conjugate == self.name

    def _updated(self, data: Likelihood) -> tuple[Array, Array]:
        more_a, more_b = data.conjugate_update()
        return self.a + more_a, self.b + more_b

    def posterior(self, data: Likelihood) -> Posterior:
        a, b = self._updated(data)
        mean = np.divide(*self.curve.moment_ratio(a, b, 0))
        # Bayes' rule holds at any one point: marginal = likelihood * prior / posterior.
        working = data.scale.to_working(mean)
        if data.scale is LOGIT:
            working = np.log(a / b)  # the mean itself can round to 1
        terms = self.curve.log_density(self.a, self.b, working)
        terms -= self.curve.log_density(a, b, working)
        for j in range(self.dimension):
            terms[:, j] += data.log_density(working[:, [j]], j)[:, 0]
        return Posterior(mean, self.curve.variance(a, b), terms.sum(axis=1))

    def curves(self, data: Likelihood, coordinate: int) -> Iterator[tuple[Index, Curves]]:
        a, b = (part[:, [coordinate]] for part in self._updated(data))
        for rows in blocks(len(data), 16):
            frozen = self.curve.frozen(a[rows], b[rows])
            yield np.arange(rows.start, rows.stop), _FrozenCurves(frozen)

    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        return prod(self._moment(j, int(power), centre[j]) for j, power in enumerate(powers))

    def _moment(self, j: int, power: int, centre: float) -> float:
        """In exact fractions, because central moments of a narrow curve cancel badly."""
        raw = [Fraction(1)]
        for k in range(power):
            above, below = self.curve.moment_ratio(Fraction(self.a[j]), Fraction(self.b[j]), k)
            if below <= 0:
                return np.inf
            raw.append(raw[-1] * above / below)
        shift = -Fraction(centre)
        return float(sum(comb(power, k) * raw[k] * shift ** (power - k) for k in range(power + 1)))

    def marginal(self, coordinate: int) -> Quantiles:
        return tabulate(self.curve.frozen(self.a[coordinate], self.b[coordinate]))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        frozen = self.curve.frozen(self.a, self.b)
        return frozen.rvs(size=(count, self.dimension), random_state=rng)

    def points(self, count: int) -> tuple[Array, Array]:
        uniforms = even_uniforms(count, self.dimension).T
        columns = [part.quantile(u) for part, u in zip(self.marginals, uniforms, strict=True)]
        return np.column_stack(columns), np.full(count, 1 / count)


@dataclass(frozen=True)
class Conjugate(Family):
    """One curve of the likelihood's `conjugate` family. Appendix A.2 of the paper.

    With equal noise it has the raw values' mean, and their variance less the noise. Otherwise

        maximise  sum_i w_i log ∫ p(z_i | t) dG(t)  over the family's two parameters.
    """

    name = "conjugate"

    def fit(self, data: Likelihood, weights: Array) -> Fit:
        if self.spikes(data).bounded.any():
            raise InputError(
                "A conjugate prior cannot be bounded. Remove the bounds on the latent values, or "
                "choose the smooth prior."
            )
        by_moments = data.equal_noise and (data.closed_form or data.conjugate != "normal")
        moments = moment_estimates(data, weights) if by_moments else None
        estimation = Estimation.MOMENTS if moments else Estimation.MARGINAL_LIKELIHOOD
        return Fit(_one_curve(data, weights, moments), estimation)


def _one_curve(data: Likelihood, weights: Array, moments: Moments | None) -> Prior:
    if data.closed_form:
        return Mixture.normal(*(moments or best_joint_normal(data, weights)))
    if data.conjugate == "normal":
        centre, sd = np.transpose([best_normal(data, weights, j) for j in range(data.dimension)])
        return Mixture(centre[None, :], np.ones(1), Shape.unbounded(sd), data.scale)

    name = data.conjugate
    if moments is not None:
        mean, variance = moments.mean, np.diag(moments.covariance)
    else:
        fitted = [
            _most_likely(data.one_coordinate(j), weights, name) for j in range(data.dimension)
        ]
        mean, variance = np.transpose(fitted)
    if not variance.any():
        return Mixture.spikes(mean[None, :], np.ones(1), data.scale)
    # A coordinate with no variation, beside one with some, becomes a very narrow curve.
    mean = np.clip(mean, 1e-30, data.scale.upper * (1 - 1e-12))
    variance = np.maximum(variance, 1e-12 * np.minimum(mean, data.scale.upper - mean) ** 2)
    a, b = np.transpose(
        [CURVES[name].from_moments(*pair) for pair in zip(mean, variance, strict=True)]
    )
    return ConjugateCurves(name, a, b)


def _most_likely(data: Likelihood, weights: Array, name: str) -> tuple[float, float]:
    """The mean and variance of one coordinate's curve."""
    shares = weights / weights.sum()
    if not np.ptp(data.raw()):
        return float(data.raw()[0, 0]), 0.0
    common = common_value(data, weights)
    common_loss = -shares @ log_kernel(data, common, Shape.unbounded(np.zeros(1)))[:, 0]
    location, width = data.location_and_width()
    finest = float(width.min() / weights.sum() ** 0.25 / 30)

    def moments(centre: float, log_spread: float) -> tuple[float, float]:
        """The spread is 1 / sqrt(shape) for a gamma curve, and likewise for a beta."""
        mean = float(data.scale.to_latent(np.array(centre)))
        room, spread = 1 - mean / data.scale.upper, np.exp(2 * log_spread)
        if data.scale is LOGIT:
            spread /= 1 + spread * mean * room
        return mean, float((mean * room) ** 2 * spread)

    def loss(centre: float, log_spread: float) -> float:
        a, b = CURVES[name].from_moments(*moments(centre, log_spread))
        prior = ConjugateCurves(name, np.array([a]), np.array([b]))
        return -float(shares @ prior.posterior(data).log_marginal)

    # The surface can have several dips, so scan it first. A wide curve's mean is near the raw
    # values' mean, and a narrow one's near the common value.
    low, high = location.min() - np.log(weights.sum()) - 1, location.max() + 1
    if data.scale is LOGIT:
        high = min(high + np.log(weights.sum()), 30.0)
    centres = np.clip([common[0, 0], *data.scale.to_working(shares @ data.raw())], low, high)
    spreads = np.linspace(np.log(finest), 4, 20)
    start = np.array(min(product(centres, spreads), key=lambda pair: loss(*pair)))
    steps = np.array([min(np.exp(start[1]), 1.0) / 2, 0.5])
    bounds = (np.array([[low, high], [spreads[0] - 1, 12]]) - start[:, None]) / steps[:, None]
    found = minimize(
        lambda move: loss(*(start + steps * move)),
        [0.0, 0.0],
        method="Nelder-Mead",
        bounds=bounds,
        options={"xatol": 1e-6, "fatol": 1e-9, "initial_simplex": [[0, 0], [1, 0], [0, 1]]},
    )
    check_converged(found, np.ptp(found.final_simplex[1]), "the conjugate prior")
    if found.fun >= common_loss - 1e-9:
        return float(data.scale.to_latent(common)[0, 0]), 0.0
    return moments(*(start + steps * found.x))
