"""Sequential quadratic programming on the estimates themselves, with no grid."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.constraints.general.features import Problem
from cbd_core.stats.constraints.general.formulas import Kind, Sides
from cbd_core.stats.constraints.general.projection import Step, solve_step
from cbd_core.stats.pauses import pause

NUDGE = 1e-4  # finite-difference step, in standard deviations
CLEARANCE = 1e-10  # estimates keep this far inside each wall, so that rounding cannot cross it
LEAST_CURVATURE = 0.03
MET = 1e-10
SETTLED = 1e-6  # a relative fall in the cost too small to pursue


class Refiner:
    """Works where distance is Euclidean. Each unit stays on its given side of each comparison."""

    def __init__(self, problem: Problem, sides: Sides) -> None:
        self.problem, self.sides = problem, sides
        self.features = [feature for feature in problem.features if feature.kind is Kind.SMOOTH]
        self.length = problem.spread / problem.metric
        self.wall_sizes: Array | float = 1.0

    def _to_points(self, scaled: Array) -> Array:
        return self.problem.centre + scaled * self.length

    def _values(self, scaled: Array) -> Array:
        """Rows for the features, which should average 0, then for the walls, to be positive."""
        points, problem = self._to_points(scaled), self.problem
        rows = [
            (feature.function(points, self.sides) - feature.target) / feature.size
            for feature in self.features
        ]
        for edge, sign in ((problem.support.lower, 1), (problem.support.upper, -1)):
            for j in np.flatnonzero(np.isfinite(edge)):
                rows.append(sign * (points[:, j] - edge[j]) / problem.spread[j])
        for comparison, side in self.sides.items():
            rows.append(np.where(side, 1, -1) * comparison.margin(points, self.sides))
        return np.array(rows).reshape(len(rows), len(points))

    def _probes(self, scaled: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Gradients, and a function that gives the Hessians of any weighted sum of the rows."""
        nudges = np.diag(NUDGE * self.problem.metric)
        sizes, here = np.diag(nudges), self._values(scaled)
        ahead = [self._values(scaled + nudge) for nudge in nudges]
        behind = [self._values(scaled - nudge) for nudge in nudges]
        slopes = np.stack([a - b for a, b in zip(ahead, behind, strict=True)], axis=2) / (2 * sizes)

        def hessians(weights: Array) -> Array:
            result = np.empty((*scaled.shape, scaled.shape[1]))
            for j, size in enumerate(sizes):
                result[:, j, j] = (weights * (ahead[j] + behind[j] - 2 * here)).sum(
                    axis=0
                ) / size**2
            for i, j in combinations(range(len(sizes)), 2):
                corner = self._values(scaled + nudges[i] + nudges[j]) - ahead[i] - ahead[j] + here
                result[:, i, j] = result[:, j, i] = (weights * corner).sum(axis=0) / (
                    sizes[i] * sizes[j]
                )
            return _finite(result)

        return _finite(slopes), hessians

    def _step(self, values: Array, slopes: Array, wish: Array) -> Step:
        count = len(self.features)
        slack = (values[count:] - CLEARANCE * self.wall_sizes).T
        normals = slopes[count:].transpose(1, 0, 2)
        misses = values[:count] @ self.problem.shares
        return solve_step(wish, self.problem.shares, slopes[:count], misses, normals, slack)

    def _violation(self, values: Array) -> float:
        count, shares = len(self.features), self.problem.shares
        breaches = np.maximum(-values[count:] / self.wall_sizes, 0)
        total = abs(values[:count] @ shares).sum() + (breaches @ shares).sum()
        return float(total) if np.isfinite(total) else np.inf

    def run(self, start: Array, rounds: int) -> Array | None:
        """`rounds` of lowering the cost, then steps back onto the constraints. None on failure."""
        with np.errstate(all="ignore"):
            scaled = (start - self.problem.centre) / self.length
            values = self._values(scaled)
            if not np.isfinite(values).all():
                return None
            # Counting one standard deviation's change keeps a size where all start on the wall.
            aside = _finite(self._values(scaled + self.problem.metric / 10) - values) * 10
            sample = np.maximum(abs(values), abs(aside))[len(self.features) :]
            self.wall_sizes = sample.mean(axis=1, keepdims=True) + 1e-300
            try:
                restored = self._restore(self._descend(scaled, rounds) if rounds else scaled)
            except np.linalg.LinAlgError:
                return None
        return None if restored is None else self._to_points(restored)

    def _descend(self, scaled: Array, rounds: int) -> Array:
        problem, count = self.problem, len(self.features)
        origin = (problem.estimates - problem.centre) / self.length
        values, penalty, idle = self._values(scaled), 0.0, 0
        weights = np.zeros_like(values)

        def merit(at: Array, at_values: Array) -> float:
            cost = problem.shares @ ((at - origin) ** 2).sum(axis=1) / 2
            return cost + penalty * self._violation(at_values)

        for _ in range(rounds):
            pause()
            slopes, hessians = self._probes(scaled)
            # Whitening by each unit's curvature turns its step into a plain projection.
            whiten = _inverse_roots(hessians(weights) + np.eye(scaled.shape[1]))
            whitened = np.einsum("knd,nde->kne", slopes, whiten)
            step = self._step(values, whitened, np.einsum("nd,nde->ne", origin - scaled, whiten))
            move = np.einsum("nde,ne->nd", whiten, step.steps)
            wanted = np.vstack([np.outer(step.multipliers, np.ones(len(move))), -step.pressures.T])
            strongest = abs(np.append(step.multipliers, step.pressures.T * self.wall_sizes))
            penalty = max(penalty / 2, 1.5 * strongest.max(initial=0.0), 1e-9)
            before, part = merit(scaled, values), min(1.0, 3 / abs(move / problem.metric).max())
            while part > 1e-4:
                trial = scaled + part * move
                trial_values = self._values(trial)
                if (
                    count
                    and merit(trial, trial_values) > before
                    and np.isfinite(trial_values).all()
                ):
                    # A good step can still drift off curved constraints; correct before judging.
                    back = self._step(trial_values, whitened, np.zeros_like(move)).steps
                    trial = trial + np.einsum("nde,ne->nd", whiten, back)
                    trial_values = self._values(trial)
                if merit(trial, trial_values) <= before + 1e-14:
                    break
                part /= 3
            else:
                break
            scaled, values, weights = trial, trial_values, weights + part * (wanted - weights)
            # A few units beside a jump can creep for many rounds while the cost stands still.
            idle = idle + 1 if before - merit(scaled, values) < SETTLED * before else 0
            if abs(move / problem.metric).max() < 1e-7 or idle == 3:
                break
        return scaled

    def _restore(self, scaled: Array) -> Array | None:
        values, count = self._values(scaled), len(self.features)
        violation, slopes = self._violation(values), None
        for _ in range(25):
            if violation < MET and (values[count:] > 0).all():
                return scaled
            slopes = self._probes(scaled)[0] if slopes is None else slopes
            move, part = self._step(values, slopes, np.zeros_like(scaled)).steps, 1.0
            while part > 1e-3:
                trial_values = self._values(scaled + part * move)
                if self._violation(trial_values) < max(violation, MET):
                    break
                part /= 3
            else:
                break
            scaled, values = scaled + part * move, trial_values
            previous, violation = violation, self._violation(values)
            # Old gradients serve while they still gain two digits a step.
            slopes = slopes if violation < previous / 100 else None
        # Rounding sets a floor where values are large next to their spread.
        close = all(
            feature.relative_miss(feature.target + miss * feature.size) < 1e-7
            for feature, miss in zip(
                self.features, values[:count] @ self.problem.shares, strict=True
            )
        )
        return scaled if close and (values[count:] >= 0).all() else None


def _finite(values: Array) -> Array:
    """A formula can be undefined just beyond a unit, as sqrt(x) is below 0."""
    return values if np.isfinite(values.sum()) else np.nan_to_num(values, posinf=0.0, neginf=0.0)


def _inverse_roots(hessians: Array) -> Array:
    """Of each Hessian, after making it positive definite."""
    if hessians.shape[1] == 1:
        return np.maximum(hessians, LEAST_CURVATURE) ** -0.5
    values, vectors = np.linalg.eigh(hessians)
    roots = np.maximum(values, LEAST_CURVATURE) ** -0.5
    return vectors * roots[:, None, :] @ vectors.transpose(0, 2, 1)
