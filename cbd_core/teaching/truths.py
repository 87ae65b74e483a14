"""True priors. Each is a mixture with a common component shape, so the oracle is exact."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from cbd_core.errors import InputError
from cbd_core.settings import Numbers, Section
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import LINEAR, Scale
from cbd_core.stats.priors import Mixture, Shape
from cbd_core.stats.priors.base import even_uniforms

LINE_SHAPES = {
    "normal": "Bell curve (normal)",
    "two-groups": "Two groups",
    "skewed": "Skewed",
    "heavy-tailed": "Heavy-tailed",
    "spike-and-slab": "Spike and slab",
}
PLANE_SHAPES = {"ring": "Ring (2-D)", "two-clusters": "Two groups (2-D)"}
SHAPES = {**LINE_SHAPES, **PLANE_SHAPES, "own": "Your own mixture"}

MOST_COMPONENTS = 6
# A component up to this many times wider than the narrowest is built exactly from copies of it.
WIDEST_RATIO = 12
ATOMS = 400  # that stand for a normal curve beside a spike


class Component(Section):
    centre: Numbers
    sd: float = Field(ge=0)
    weight: float = Field(default=1.0, gt=0)


def _mixture(centres: Array, weights: Array, tau: float, scale: Scale = LINEAR) -> Mixture:
    centres = centres.reshape(len(weights), -1)
    shape = Shape.unbounded(np.full(centres.shape[1], float(tau)))
    return Mixture(centres, weights / weights.sum(), shape, scale)


def _offsets(sd: float, tau: float) -> tuple[Array, Array]:
    """Positions and shares of components of width `tau` that add up to a normal curve."""
    extra = np.sqrt(sd**2 - tau**2)
    if extra == 0:
        return np.zeros(1), np.ones(1)
    if tau == 0:
        scores = ndtri(even_uniforms(ATOMS, 1)[:, 0])
        return extra * scores / scores.std(), np.full(ATOMS, 1 / ATOMS)
    scores = np.linspace(-6, 6, 1 + 2 * int(np.ceil(7 * sd / tau)))
    masses = np.exp(-(scores**2) / 2)
    return extra * scores, masses / masses.sum()


def normal_mixture(components: Sequence[Component], scale: Scale = LINEAR) -> Mixture:
    """Centres and standard deviations are on the working scale."""
    if not 1 <= len(components) <= MOST_COMPONENTS:
        raise InputError(
            f"Your mixture has {len(components)} components. Give it 1 to {MOST_COMPONENTS}."
        )
    dimensions, sds = (
        {len(component.centre) for component in components},
        [component.sd for component in components],
    )
    if dimensions not in ({1}, {2}):
        raise InputError(
            "The components' centres need one coordinate each, or two each. Fill in the second "
            "coordinate in every row or in none."
        )
    if dimensions == {2} and min(sds) < max(sds):
        raise InputError(
            "In two dimensions the components share one standard deviation. Make them equal."
        )
    tau = min(sds) if max(sds) <= WIDEST_RATIO * min(sds) else 0.0
    centres, weights = [], []
    for component in components:
        offsets, shares = _offsets(component.sd, tau)
        centres.append(np.array(component.centre) + offsets[:, None])
        weights.append(component.weight / max(other.weight for other in components) * shares)
    return _mixture(np.vstack(centres), np.concatenate(weights), tau, scale)


def placed(prior: Mixture, centre: float, spread: float, scale: Scale = LINEAR) -> Mixture:
    tau = spread * prior.shape.tau[0]
    return _mixture(centre + spread * prior.centres, prior.weights, tau, scale)


def _unscaled(shape: str) -> Mixture:
    match shape:
        case "normal":
            return _mixture(np.zeros(1), np.ones(1), 1.0)
        case "two-groups":
            return _mixture(np.array([-1.0, 1.0]), np.ones(2), 0.35)
        case "skewed":  # a gamma density of shape 1.5, lightly smoothed
            x = np.arange(0.1, 10, 0.2)
            return _mixture(x, np.sqrt(x) * np.exp(-x), 0.2)
        case "heavy-tailed":  # Student's t on 3 degrees of freedom, cut at 12
            x = np.linspace(-12, 12, 81)
            return _mixture(x, (1 + x**2 / 3) ** -2, 0.3)
        case "spike-and-slab":
            spike, slab = Component(centre=(0,), sd=0, weight=0.6), Component(centre=(0,), sd=1)
            return normal_mixture([spike, slab.changed(weight=0.4)])
        case "ring":
            angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
            return _mixture(np.column_stack([np.cos(angles), np.sin(angles)]), np.ones(64), 0.1)
        case "two-clusters":
            return _mixture(np.array([[-1.0, -1.0], [1.0, 1.0]]), np.ones(2), 0.45)
    raise InputError(f"There is no shape '{shape}'. Choose from: {', '.join(SHAPES)}.")


@cache
def standard_shape(shape: str) -> Mixture:
    """With mean 0 and standard deviation 1 in each coordinate."""
    prior = _unscaled(shape)
    # Rounding keeps a spike at exactly 0.
    mean, sd = round(float(prior.mean[0]), 12), float(prior.sd[0])
    return placed(prior, -mean / sd, 1 / sd)


@cache
def never_negative() -> Mixture:
    """Seven tenths exponential with mean 0.6, and the rest in a bump at 3."""
    near_zero = -0.6 * np.log1p(-even_uniforms(420, 1))
    bump = 3 + 0.45 * ndtri(even_uniforms(180, 1))
    return Mixture.spikes(np.vstack([near_zero, bump]), np.ones(600))
