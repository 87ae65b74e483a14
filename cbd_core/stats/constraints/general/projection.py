"""The quadratic step of the general constraint: many small projections tied by a few averages.

Minimises mean(|step - wish|^2) / 2 subject to mean(gradients @ step) + misses = 0 and, for each
unit, normals @ step + slack >= 0. Its dual has one variable for each average.
"""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array, Index

RIDGE = 1e-13


@dataclass(frozen=True, eq=False)
class Step:
    steps: Array  # (units, coordinates)
    multipliers: Array  # one for each average
    pressures: Array  # (units, walls): multipliers of the units' own conditions


def _solve_each(matrices: Array, right: Array) -> Array:
    return right / matrices if matrices.shape[1] == 1 else np.linalg.solve(matrices, right)


def _project(wish: Array, normals: Array, slack: Array) -> tuple[Array, Array, Index, Array]:
    """Nearest points within each unit's walls, the walls' pressures, the units that touch a wall,
    and for those the projector onto the directions that the walls block."""
    pressures = np.zeros(slack.shape)
    breach = np.einsum("nwd,nd->nw", normals, wish) + slack
    touching = np.flatnonzero((breach < 0).any(axis=1))
    normals, breach, walls = normals[touching], breach[touching], slack.shape[1]
    if not len(touching):
        return wish, pressures, touching, np.zeros((0, wish.shape[1], wish.shape[1]))
    gram = normals @ normals.transpose(0, 2, 1)
    gram[:, np.arange(walls), np.arange(walls)] *= 1 + RIDGE
    gram[:, np.arange(walls), np.arange(walls)] += 1e-200
    length = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))
    active, pressure = np.zeros(breach.shape, dtype=bool), np.zeros(breach.shape)

    def masked(rows: Index | slice) -> Array:
        return np.where(active[rows, :, None] & active[rows, None, :], gram[rows], np.eye(walls))

    # One pivot a round: release a wall that pulls, else take on the wall most breached.
    open_ = np.arange(len(touching))
    for _ in range(6 * walls):
        left = (breach[open_] + np.einsum("nvw,nw->nv", gram[open_], pressure[open_])) / length[
            open_
        ]
        left[active[open_]] = 0.0
        pulling = (pressure[open_] < 0).any(axis=1)
        wall = np.where(pulling, pressure[open_].argmin(axis=1), left.argmin(axis=1))
        going = pulling | (left.min(axis=1, initial=0) < -1e-13)
        open_, wall = open_[going], wall[going]
        if not len(open_):
            break
        active[open_, wall] ^= True
        needed = np.where(active[open_], -breach[open_], 0.0)
        pressure[open_] = _solve_each(masked(open_), needed[:, :, None])[:, :, 0]

    points = wish.copy()
    points[touching] += np.einsum("nw,nwd->nd", pressure, normals)
    pressures[touching] = pressure
    held = normals * active[:, :, None]
    blocked = held.transpose(0, 2, 1) @ _solve_each(masked(slice(None)), held)
    return points, pressures, touching, blocked


def solve_step(
    wish: Array, shares: Array, gradients: Array, misses: Array, normals: Array, slack: Array
) -> Step:
    """`gradients` is (averages, units, coordinates), `normals` (units, walls, coordinates)."""
    flat = gradients.reshape(len(misses), wish.size)
    weighted = (gradients * shares[:, None]).reshape(flat.shape)
    gram = weighted @ flat.T
    size = np.sqrt(np.diag(gram)) + 1e-150
    # Keeps the dual bounded where the averages cannot all be reached; the step then comes close.
    ridge = np.diag(1e-11 * size**2 + 1e-100)

    def solve(matrix: Array, vector: Array) -> Array:
        return np.linalg.solve((matrix + ridge) / np.outer(size, size), vector / size) / size

    def evaluate(multipliers: Array) -> tuple[Step, Array, Array]:
        pushed = wish - (multipliers @ flat).reshape(wish.shape)
        steps, pressures, touching, blocked = _project(pushed, normals, slack)
        pressed = gradients[:, touching]
        lost = np.einsum("knd,nde,n->kne", pressed, blocked, shares[touching])
        curvature = gram - np.tensordot(lost, pressed, axes=([1, 2], [1, 2]))
        slope = weighted @ steps.ravel() + misses - ridge @ multipliers
        return Step(steps, multipliers, pressures), slope, curvature

    step, slope, curvature = evaluate(solve(gram, weighted @ wish.ravel() + misses))
    for _ in range(30):
        if abs(slope / size).max(initial=0) < 1e-12:
            break
        direction = solve(curvature + 1e-9 * gram, slope)
        # The dual is concave, so a step has gone too far once the slope along it turns well down.
        for _ in range(25):
            trial = evaluate(step.multipliers + direction)
            if trial[1] @ direction >= -0.5 * (slope @ direction):
                break
            direction = direction / 3
        # What the dual can still gain is lost in rounding, or the averages are out of reach.
        gain, (step, slope, curvature) = slope @ direction, trial
        if gain < 1e-26 or abs(step.multipliers * size).max() > 1e6:
            break
    return step
