"""The true values in each of the prior's groups, and how the groups differ."""

from typing import NamedTuple

import numpy as np

from cbd_core.analysis.reference_line import ReferenceLine
from cbd_core.analysis.result import Result
from cbd_core.analysis.whole_set import WholeSet, whole_sets
from cbd_core.stats.priors import Distribution, Model
from cbd_core.stats.priors.whole_set import Range


class Group(NamedTuple):
    name: str
    size: int
    latent: Distribution
    whole: list[WholeSet]  # by coordinate


def groups_of(result: Result) -> list[Group]:
    """None without a prior for each: one prior for all would shrink their differences away."""
    if result.model is None or result.units.groups is None:
        return []
    level = result.settings.display.interval_level
    models = result.baseline.latest(_apart, result.model)
    return result.baseline.latest(_groups, models, result.lines, level)


def _apart(model: Model) -> dict[str, Model]:
    return {
        name: Model(part, model.fits) for name, rows, part in model.sample.by_group() if len(rows)
    }


def _groups(
    models: dict[str, Model], lines: tuple[ReferenceLine, ...], level: float
) -> list[Group]:
    names = ("",) * len(lines)
    return [
        Group(
            name,
            int(model.sample.weights.sum()),
            model.latent,
            whole_sets(model, model.latent, lines, level, names),
        )
        for name, model in models.items()
    ]


def difference(one: Range, other: Range) -> Range:
    """Of independent quantities. Each end joins the two distances that bear on it, as squares."""
    gap = one.estimate - other.estimate
    down = np.hypot(one.estimate - one.lower, other.upper - other.estimate)
    up = np.hypot(one.upper - one.estimate, other.estimate - other.lower)
    return Range(gap, float(gap - down), float(gap + up))
