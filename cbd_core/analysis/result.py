"""The immutable outcome of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cbd_core.analysis.baseline import Baseline
from cbd_core.analysis.comparison import Landmarks, given_values, landmarks, reference_lines
from cbd_core.analysis.formula_units import on_fit_scale
from cbd_core.analysis.reference_line import ReferenceLine
from cbd_core.analysis.validation import Validation
from cbd_core.analysis.whole_set import WholeSet, whole_sets
from cbd_core.cached import cached_property
from cbd_core.data.units import Units
from cbd_core.data.units.fit_scales import FitScale
from cbd_core.data.units.styles import style_of, usual_unit_name
from cbd_core.errors import MethodError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, Index, Ranked, evenly_spaced, mean_and_covariance
from cbd_core.stats.constraints.general.features import Support
from cbd_core.stats.constraints.general.matching import make_support
from cbd_core.stats.constraints.matched import Attainment
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors import Distribution, Model


@dataclass(frozen=True)
class MethodName:
    title: str
    column: str
    meaning: str


# In the order used everywhere.
METHODS = {
    "raw": MethodName(
        "Raw", "raw", "Each unit's own data alone. Noise makes these too spread out."
    ),
    "bayes": MethodName(
        "Bayes",
        "bayes",
        "Pulled towards the others, the noisier the further. Made to be accurate one by one, but "
        "too bunched together.",
    ),
    "variance": MethodName(
        "Variance-constrained",
        "variance_constrained",
        "The Bayes estimates, stretched to a target spread.",
    ),
    "distribution": MethodName(
        "Distribution-constrained",
        "distribution_constrained",
        "The Bayes estimates, moved as little as possible to take a target shape.",
    ),
    "general": MethodName(
        "General-constrained",
        "general_constrained",
        "The Bayes estimates, moved to match chosen features and stay in a valid range.",
    ),
    "conditional": MethodName(
        "Conditional-variance",
        "conditional_variance_constrained",
        "The Bayes estimates, stretched separately at each noise level.",
    ),
    "conditional-distribution": MethodName(
        "Conditional-distribution",
        "conditional_distribution_constrained",
        "The Bayes estimates, moved to the true shape separately in each group or band of noise.",
    ),
}
MOST_LEADING = 3
MOST_ERROR_HIDDEN = 0.03  # beyond this, rounding would cost more than the error does


@dataclass(frozen=True)
class Performance:
    """For one method and one coordinate."""

    mean: float
    sd: float
    distance: float  # 2-Wasserstein, to the estimated latent distribution
    expected_squared_error: float | None  # under the fitted prior


@dataclass(frozen=True, eq=False)
class Estimate(PlainData):
    """One method's answer, or why it has none."""

    values: Array | None = None  # (used rows, coordinates)
    approximations: tuple[str, ...] = ()
    account: str = ""  # of what was done; continues "<Method> estimates ..."
    failure: str | None = None
    cautions: tuple[str, ...] = ()  # they also appear among the result's warnings
    remarks: tuple[str, ...] = ()  # worth knowing, but nothing is wrong
    attainments: tuple[Attainment, ...] = ()  # of the constraints that are meant to hold exactly
    matrix: Array | None = None  # of the variance constraint's stretch

    def __post_init__(self) -> None:
        if self.values is not None:
            if not np.isfinite(self.values).all():
                raise MethodError(
                    "The estimates overflowed. Rescale the data, or leave out extreme units."
                )
            self.values.flags.writeable = False

    @cached_property
    def ranked(self) -> dict[int, Ranked]:
        """By coordinate. Like `performance`, it is kept because it is slow on many units."""
        return {}

    @cached_property
    def performance(self) -> dict[tuple[int, Distribution], Performance]:
        return {}


@dataclass(frozen=True, eq=False)
class Result:
    """Arrays of estimates have one row for each of `units.used`."""

    baseline: Baseline
    settings: Settings  # with every guess filled in
    latent: Distribution  # the estimated distribution of the true values
    methods: Mapping[str, Estimate]  # in the order of METHODS
    general_cautions: tuple[str, ...]  # about the data and the prior rather than one method
    varies: bool  # False: no detectable variation between units
    dominant_rows: Index  # rows of `units.frame` that by themselves make most of the variance
    decisive: tuple[str, ...] = ()  # those of the cautions that could change the conclusion
    # For new units: the fit that they were given, and each used row's twin there, or -1.
    fitted: "Result | None" = None
    twins: Index | None = None
    validation: Validation | None = None  # only where it was asked for

    @property
    def units(self) -> Units:
        return self.baseline.units

    @property
    def model(self) -> Model | None:
        return self.baseline.model

    @property
    def place(self) -> Index:
        """Each used row's position among the model's distinct units."""
        return self.baseline.place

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
        return {
            key: estimate.values
            for key, estimate in self.methods.items()
            if estimate.values is not None
        }

    @property
    def warnings(self) -> list[str]:
        by_method = [
            f"{METHODS[key].title}: {text}"
            for key, estimate in self.methods.items()
            for text in (*filter(None, [estimate.failure]), *estimate.cautions)
        ]
        whole_sets = range(self.dimension if self.varies and self.fitted is None else 0)
        unsettled = (self.whole_set(j).doubt for j in whole_sets)
        level = self.settings.display.interval_level
        tested = self.validation.warnings(level) if self.validation else []
        return [*self.general_cautions, *tested, *filter(None, unsettled), *by_method]

    @property
    def leading_cautions(self) -> list[str]:
        """What a reader must know before the finding, the weightiest first."""
        units, level = self.units, self.settings.display.interval_level
        missing = self.n_set_aside - units.unwanted > (len(units.frame) - units.unwanted) / 10
        about_rows = units.warnings if missing and not self.settings.grouping.by else units.urgent
        tested = self.validation.misfits(level) if self.validation else ()
        return list(dict.fromkeys([*about_rows, *tested, *self.decisive]))[:MOST_LEADING]

    def whole_set(self, coordinate: int) -> WholeSet:
        level, names = self.settings.display.interval_level, self.units.names
        found = self.baseline.latest(whole_sets, self.model, self.latent, self.lines, level, names)
        return found[coordinate]

    def steady(self, scale: float, coordinate: int = 0, sd: float | None = None) -> float:
        """A scale for `number`, made so coarse that simulation error stays within the last digit.

        That error is a share of the posterior SD: a typical unit's, unless one is given.
        """
        errors = [fit.simulation_error or 0.0 for fit in (self.model.fits if self.model else ())]
        if self.model is None or not any(errors):
            return scale
        if sd is None:
            variances = self.model.posterior.variance[:, coordinate]
            sd = float(np.sqrt(np.median(variances[evenly_spaced(len(variances), 1000)])))
        return max(scale, 1000 * min(max(errors), MOST_ERROR_HIDDEN) * sd)

    @property
    def approximations(self) -> list[str]:
        fits = self.model.fits if self.model else ()
        solved = [fit.approximations for fit in fits]
        solved += [estimate.approximations for estimate in self.methods.values()]
        return list(dict.fromkeys(sum(solved, ())))

    @property
    def transport_matrix(self) -> Array | None:
        return self.methods.get("variance", Estimate()).matrix

    @property
    def support(self) -> Support | None:
        """The general constraint's region, if it has estimates."""
        if "general" not in self.estimates:
            return None
        general = on_fit_scale(self.settings.general, self.units)
        prior = self.baseline.prior or self.latent
        return make_support(prior, general.support, general.lower, general.upper)

    @property
    def scale(self) -> FitScale:
        """Every array here is on the scale of the fit. This turns it into a download's."""
        return self.units.layout.scale

    @cached_property
    def _styles(self) -> list[FitScale]:
        units, chosen = (self.fitted or self).units, self.settings.display.style
        return [style_of(units, j, chosen) for j in range(self.dimension)]

    def style(self, coordinate: int = 0) -> FitScale:
        """And this into what people are shown."""
        return self._styles[coordinate]

    @cached_property
    def lines(self) -> tuple[ReferenceLine, ...]:
        """By coordinate. New units are compared with the fitted ones' line."""
        if self.fitted is not None:
            return self.fitted.lines
        return reference_lines(self.baseline, self.latent, self.settings, self._styles)

    def line(self, coordinate: int) -> ReferenceLine:
        return self.lines[coordinate]

    def landmarks(self, coordinate: int) -> Landmarks:
        return landmarks((self.fitted or self).baseline)[coordinate]

    @property
    def reference(self) -> Array:
        return np.array([line.value for line in self.lines])

    @property
    def shown_reference(self) -> Array:
        """In the units of a download. A given value is not put through a logarithm and back."""
        given = given_values(self.units, self.settings)
        return np.where(np.isnan(given), self.scale.shown(self.reference), given)

    @property
    def is_unconfirmed(self) -> bool:
        """Whether it is still in doubt how the table should be read."""
        return (self.fitted or self).settings.confirmed is False

    def ranked(self, method: str, coordinate: int) -> Ranked:
        """The distribution of one method's estimates."""
        estimate = self.methods[method]
        if coordinate not in estimate.ranked:
            assert estimate.values is not None
            estimate.ranked[coordinate] = Ranked.of(estimate.values[:, coordinate], self.weights)
        return estimate.ranked[coordinate]

    @property
    def unit_name(self) -> str:
        return self.settings.display.unit_name or usual_unit_name((self.fitted or self).units)

    def performance(self, method: str, coordinate: int) -> Performance:
        kept, key = self.methods[method].performance, (coordinate, self.latent)
        if key not in kept:
            values, ranked = self.estimates[method][:, coordinate], self.ranked(method, coordinate)
            marginal, error = self.latent.marginals[coordinate], None
            distance = marginal.squared_distance(ranked.values, np.diff(ranked.cumulative))
            if self.model is not None:
                posterior = self.model.posterior
                gaps = values - posterior.mean[self.place, coordinate]
                errors = gaps**2 + posterior.variance[self.place, coordinate]
                error = float(np.average(errors, weights=self.weights))
            mean = mean_and_covariance(values[:, None], self.weights)[0][0]
            kept[key] = Performance(float(mean), ranked.sd, distance**0.5, error)
        return kept[key]

    @property
    def shown_pair(self) -> tuple[int, int]:
        first, second = self.settings.display.pair
        valid = first != second and min(first, second) >= 0 and max(first, second) < self.dimension
        return (first, second) if valid else (0, 1)

    def axis_label(self, coordinate: int) -> str:
        labels, style = self.settings.display.axis_labels, self.style(coordinate)
        label = labels[coordinate] if coordinate < len(labels) else ""
        if label:
            return f"{label},{style.per}" if style.per else label
        quantity = self._quantity(coordinate, style)
        return (
            f"{quantity},{style.per} {self._exposure(coordinate)}".strip()
            if style.per
            else quantity
        )

    def _exposure(self, coordinate: int) -> str:
        """Its column's name, if it has one."""
        entries = self.settings.columns.get("exposure", (1,))
        entry = entries[min(coordinate, len(entries) - 1)]
        return entry if isinstance(entry, str) else ""

    def _quantity(self, coordinate: int, style: FitScale) -> str:
        name, per = self.units.names[coordinate], self.settings.columns.get("per", ())
        quantity = self.units.layout.quantity or self.units.measurement.quantity
        if style.shown_as and style is not self.scale:
            unlogged = quantity.removeprefix("log-")
            name, quantity = unlogged if name == quantity else name, unlogged
        if success := self.settings.grouping.success:
            name = f"{name} = {success}"
        if arm := self.settings.grouping.arm:
            return f"{name}: {arm.treated} against {arm.control} ({quantity})"
        if style.after and self.units.data.discrete:
            trials = self.settings.columns.get("trials", ())[coordinate:][:1]
            counted = "value" in self.settings.columns and trials and isinstance(trials[0], str)
            return f"{name}, as a share of {trials[0]}" if counted else name
        if "percent" in self.settings.columns:
            return f"{name}, as a proportion"
        if per and not isinstance(size := per[min(coordinate, len(per) - 1)], str):
            quantity += f" per {size:,.10g} {self._exposure(coordinate)}".rstrip()
        elif self.settings.likelihood == "poisson" and self._exposure(coordinate):
            quantity = f"relative to {self._exposure(coordinate)}"
        return name if quantity in (name, "value") or style.per else f"{name} ({quantity})"
