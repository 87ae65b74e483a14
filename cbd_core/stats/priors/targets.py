"""Distributions other than the fitted prior for the estimates to match."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtr

from cbd_core.errors import MethodError
from cbd_core.stats.arrays import Array, blocks
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.base import Distribution, even_uniforms
from cbd_core.stats.priors.condense import condense
from cbd_core.stats.priors.conjugate import CURVES, tabulate
from cbd_core.stats.priors.f_model import derivative_bandwidth
from cbd_core.stats.priors.lattice import covering_panels
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.stats.priors.quantiles import Quantiles

T_DEGREES = 5


@dataclass(frozen=True, eq=False)
class Tabulated(Distribution):
    """One coordinate, given by its quantile function."""

    quantiles: Quantiles

    @property
    def dimension(self) -> int:
        return 1

    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        positions, weights = np.polynomial.legendre.leggauss(4)
        ends = self.quantiles.values - centre[0]
        inside = ends[:-1, None] + np.diff(ends)[:, None] * (1 + positions) / 2
        return float(np.diff(self.quantiles.probabilities) @ inside ** powers[0] @ weights / 2)

    def marginal(self, coordinate: int) -> Quantiles:
        return self.quantiles

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.quantiles.quantile(rng.random((count, 1)))

    def points(self, count: int) -> tuple[Array, Array]:
        return self.quantiles.quantile(even_uniforms(count, 1)), np.full(count, 1 / count)


def named_family(name: str, mean: Array, covariance: Array) -> Distribution:
    """The member of the family with this mean and variance."""
    from scipy import stats

    if len(mean) > 1:
        raise MethodError("A named family needs one coordinate. Choose the normal target instead.")
    centre, variance = float(mean[0]), float(covariance[0, 0])
    if variance <= 0:
        return Mixture.spikes(mean[None, :], np.ones(1))
    fits = {"gamma": centre > 0, "lognormal": centre > 0, "beta": variance < centre * (1 - centre)}
    if not fits.get(name, True):
        raise MethodError(
            f"No {name} distribution has mean {centre:.4g} and standard deviation "
            f"{variance**0.5:.4g}. Choose another family."
        )
    if name in CURVES:
        family = CURVES[name]
        return Tabulated(tabulate(family.frozen(*family.from_moments(centre, variance))))
    if name == "lognormal":
        spread = np.log1p(variance / centre**2)
        return Tabulated(tabulate(stats.lognorm(spread**0.5, scale=centre * np.exp(-spread / 2))))
    standard = stats.t(T_DEGREES) if name == "t" else getattr(stats, name)()
    table = tabulate(standard)
    values = centre + (table.values - standard.mean()) * variance**0.5 / standard.std()
    return Tabulated(Quantiles(table.probabilities, values))


def eddington(data: Likelihood, weights: Array) -> Distribution:
    """Density of the data less half the noise variance times its second derivative."""
    if not data.additive or data.dimension > 1:
        raise MethodError(
            "Eddington's approximation needs measurements with known noise, and one coordinate. "
            "Choose another."
        )
    bandwidth = derivative_bandwidth(data, weights)
    small = condense(data, weights, bandwidth)
    values, shares = small.data.observed[:, 0], small.weights / small.weights.sum()
    # The kernel is extra noise, and is corrected for along with the rest.
    correction = (small.data.covariances()[:, 0, 0] / bandwidth**2 + 1) / 2
    step = bandwidth / 20
    knots = covering_panels(np.round(values / step) - 160, 321) * step
    cdf = np.empty(len(knots))
    for part in blocks(len(knots), len(values)):
        scores = (knots[part, None] - values) / bandwidth
        kernel = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        cdf[part] = (ndtr(scores) + correction * scores * kernel) @ shares
    # The corrected density can dip below zero; the nearest rising curve replaces it.
    return Tabulated(Quantiles.from_cdf(knots, np.clip(isotonic_regression(cdf).x, 0, 1)))


def from_sample(rows: tuple[tuple[float, ...], ...], dimension: int) -> Distribution:
    if len(rows) < 2 or any(len(row) != dimension for row in rows):
        raise MethodError(
            f"The target sample needs at least two rows of {dimension} number(s) each. Upload one, "
            "or choose another target."
        )
    points, counts = np.unique(np.array(rows), axis=0, return_counts=True)
    return Mixture.spikes(points, counts.astype(float))
