"""The immutable outcome of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cbd_core.data.units import Units
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, Index, Ranked
from cbd_core.stats.constraints.features import Support
from cbd_core.stats.priors.base import Distribution
from cbd_core.stats.priors.model import Model, per_coordinate


@dataclass(frozen=True)
class MethodName:
    title: str
    column: str


# In the order used everywhere.
METHODS = {
    "raw": MethodName("Raw", "raw"),
    "bayes": MethodName("Bayes", "bayes"),
    "variance": MethodName("Variance-constrained", "variance_constrained"),
    "distribution": MethodName("Distribution-constrained", "distribution_constrained"),
    "general": MethodName("General-constrained", "general_constrained"),
    "conditional": MethodName("Conditional-variance", "conditional_variance_constrained"),
}


@dataclass(frozen=True)
class Attainment:
    """One constraint, checked on the delivered estimates."""

    constraint: str
    target: float
    achieved: float
    met: bool


@dataclass(frozen=True, eq=False)
class Estimate:
    """One method's answer, or why it has none."""

    values: Array | None = None  # (used rows, coordinates)
    failure: str | None = None
    cautions: tuple[str, ...] = ()  # they also appear among the result's warnings
    remarks: tuple[str, ...] = ()  # worth knowing, but nothing is wrong
    approximations: tuple[str, ...] = ()
    attainments: tuple[Attainment, ...] = ()
    matrix: Array | None = None  # the variance constraint's map
    support: Support | None = None  # the general constraint's region
    target: Distribution | None = None  # what the distribution constraint matched
    # Summaries that are slow on many units, kept for as long as the values are.
    memo: dict = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False)
class Result:
    """Arrays of estimates have one row for each of `units.used`."""

    units: Units
    settings: Settings  # with every guess filled in
    model: Model | None  # None where the user gave estimates but no raw data
    place: Index  # each used row's position among the model's distinct units
    latent: Distribution  # the estimated distribution of the true values
    methods: Mapping[str, Estimate]  # in the order of METHODS
    general_cautions: tuple[str, ...]  # about the data and the prior rather than one method
    varies: bool  # False: no detectable variation between units
    dominant_rows: Index  # rows of `units.frame` that by themselves make most of the variance
    memo: dict = field(default_factory=dict, repr=False)  # lasts as long as the model

    @property
    def dimension(self) -> int:
        return len(self.units.names)

    @property
    def weights(self) -> Array:
        return self.units.weights

    @property
    def n_used(self) -> int:
        return int(self.weights.sum())

    @property
    def n_set_aside(self) -> int:
        """Rows that did not inform the fit."""
        return len(self.units.frame) - len(self.units.used)

    @property
    def estimates(self) -> dict[str, Array]:
        """The values of the methods that have them."""
        return {key: own.values for key, own in self.methods.items() if own.values is not None}

    @property
    def warnings(self) -> list[str]:
        own = [
            f"{METHODS[key].title}: {text}"
            for key, estimate in self.methods.items()
            for text in (*filter(None, [estimate.failure]), *estimate.cautions)
        ]
        return [*self.general_cautions, *own]

    @property
    def approximations(self) -> list[str]:
        strata = self.model.strata if self.model else ()
        texts = [text for stratum in strata for text in stratum.approximations]
        texts += [text for own in self.methods.values() for text in own.approximations]
        return list(dict.fromkeys(texts))

    @property
    def transport_matrix(self) -> Array | None:
        return self.methods["variance"].matrix if "variance" in self.methods else None

    @cached_property
    def reference(self) -> Array:
        """The reference value of each coordinate: the user's, or else a natural or a round one."""
        chosen = per_coordinate(
            self.settings.display.reference, self.dimension, np.nan, "reference"
        )
        natural = self.units.measurement.reference
        for j in np.flatnonzero(np.isnan(chosen)):
            low, usual, high = self.latent.marginals[j].quantile([0.05, 0.85, 0.95])
            if natural is not None or low < 0 < high:
                chosen[j] = natural or 0.0
            else:
                size = (high - low) / 4 or abs(usual) / 100 or 1.0
                chosen[j] = round(float(usual), -int(np.floor(np.log10(size))))
        return chosen

    def ranked(self, method: str, coordinate: int) -> Ranked:
        """The distribution of one method's estimates."""
        estimate = self.methods[method]
        if coordinate not in estimate.memo:
            assert estimate.values is not None
            estimate.memo[coordinate] = Ranked.of(estimate.values[:, coordinate], self.weights)
        return estimate.memo[coordinate]

    def axis_label(self, coordinate: int) -> str:
        labels, name = self.settings.display.axis_labels, self.units.names[coordinate]
        if coordinate < len(labels) and labels[coordinate]:
            return labels[coordinate]
        quantity, per = self.units.measurement.quantity, self.settings.columns.get("per", ())
        if arm := self.settings.grouping.arm:
            return f"{name}: {arm.treated} against {arm.control} ({quantity})"
        if "percent" in self.settings.columns:
            return f"{name}, as a proportion"
        if per and not isinstance(size := per[min(coordinate, len(per) - 1)], str):
            quantity += f" per {size:,.10g}"
        return name if quantity in (name, "value") else f"{name} ({quantity})"
