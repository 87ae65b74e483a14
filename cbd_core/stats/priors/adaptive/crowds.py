"""Posterior moments of many near-equal units, from a Gauss rule for the posterior of one of them.

The ratio of two such units' likelihoods is smooth, so a dozen points do the work of hundreds.
"""

from collections.abc import Iterator

import numpy as np

from cbd_core.stats.arrays import Array, Index, Mask, blocks
from cbd_core.stats.likelihoods import Likelihood

NODES, FEWEST = 12, 200


def crowds(data: Likelihood, among: Mask) -> Iterator[tuple[Index, Index]]:
    """Large sets of near-equal units, each with its extreme ones, of which the widest is first."""
    rows = np.flatnonzero(among)
    if len(rows) < FEWEST:
        return
    location, width = (part[rows, 0] for part in data.location_and_width())
    level = np.floor(3.01 * np.log2(width / width.min()))
    step = np.minimum(width.min() * 2 ** (level / 3.01), data.curvature_length)
    key = np.floor((location - location.min()) / step) * (level.max() + 1) + level
    order = np.argsort(key.astype(np.uint16) if key.max() < 2**16 else key, kind="stable")
    ends = np.flatnonzero(np.diff(key[order], prepend=-1, append=-1))
    for index in np.flatnonzero(np.diff(ends) >= FEWEST):
        crowd = order[ends[index] : ends[index + 1]]
        at, wide = location[crowd], width[crowd]
        yield rows[crowd], rows[crowd[[wide.argmax(), wide.argmin(), at.argmin(), at.argmax()]]]


def gauss_rule(values: Array, masses: Array) -> tuple[Array, Array]:
    """Nodes and weights that keep the first 2 * NODES - 1 moments, by Lanczos's method."""
    values, masses = values[masses > 1e-15], masses[masses > 1e-15]
    if len(values) <= NODES:
        return values, masses
    centre, basis = masses @ values, np.zeros((NODES, len(values)))
    basis[0] = np.sqrt(masses / masses.sum())
    for k in range(1, NODES):
        vector = (values - centre) * basis[k - 1]
        for _ in range(2):
            vector -= basis @ vector @ basis
        basis[k] = vector / np.linalg.norm(vector)
    nodes, vectors = np.linalg.eigh(basis * (values - centre) @ basis.T)
    return centre + nodes, vectors[0] ** 2


def moments_by_rule(data: Likelihood, nodes: Array, log_weights: Array) -> Array:
    """(3, units): means, variances and log marginal densities."""
    found, values = np.empty((3, len(data))), data.scale.to_latent(nodes)
    centre = np.median(values)
    powers = (values[:, None] - centre) ** np.arange(3)
    for part in blocks(len(data), len(nodes)):
        logs = data.take(np.arange(part.start, part.stop)).log_density(nodes) + log_weights
        top = logs.max()
        total, first, second = (np.exp(np.maximum(logs - top, -450)) @ powers).T
        first /= total
        found[:, part] = centre + first, second / total - first**2, np.log(total) + top
    return found
