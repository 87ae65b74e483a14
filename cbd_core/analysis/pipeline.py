"""Settings and a table in, a result out. Each stage is redone only when its settings change."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Lock
from typing import Any, TypeVar

import numpy as np

from cbd_core.analysis import errors_in_variables
from cbd_core.analysis.baseline import Basis, make_basis
from cbd_core.analysis.cautions import assess, scale_cautions
from cbd_core.analysis.distribution import distribution_estimate, latent_distribution
from cbd_core.analysis.general import general_estimate
from cbd_core.analysis.result import METHODS, Estimate, Result
from cbd_core.analysis.variance import conditional_estimate, variance_estimate
from cbd_core.data.tables import Table
from cbd_core.data.units import Units, make_units
from cbd_core.errors import InputError, MethodError
from cbd_core.settings import Settings
from cbd_core.stats.priors.base import Prior
from cbd_core.stats.priors.model import per_coordinate

T = TypeVar("T")

_BAYES_REMARKS = {
    "own": ("These are your own estimates.",),
    "f-model": ("These come straight from the distribution of the data, with no prior.",),
}


class Analyser:
    """Keeps the latest outcome of each stage. One belongs to one user, and is never shared."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[Any, Future]] = {}
        self._lock = Lock()

    def _stage(self, name: str, key: Any, work: Callable[[], T]) -> T:
        """An interrupted page runs on beside its successor, so the two share work in progress."""
        mine: Future[T] = Future()
        with self._lock:
            latest = self._latest.get(name)
            if latest is None or latest[0] != key or _has_failed(latest[1]):
                latest = self._latest[name] = (key, mine)
        if latest[1] is mine:
            try:
                mine.set_result(work())
            except BaseException as error:
                mine.set_exception(error)
        return latest[1].result()

    def units(self, table: Table, settings: Settings) -> Units:
        prior = settings.prior
        key = (table, settings.likelihood, settings.columns, settings.label, settings.frequency)
        more = (settings.grouping, settings.left_out, settings.own, settings.outcome)
        return self._stage(
            "units",
            (key, more, prior.group, prior.covariates),
            lambda: make_units(table, settings),
        )

    def run(self, table: Table, settings: Settings, known_prior: Prior | None = None) -> Result:
        units = self.units(table, settings)
        guessed = {
            name: getattr(units.settings, name)
            for name in ("likelihood", "columns", "label", "frequency")
        }
        return self.run_units(units, settings.model_copy(update=guessed), known_prior)

    def run_units(
        self, units: Units, settings: Settings, known_prior: Prior | None = None
    ) -> Result:
        per_coordinate(settings.display.reference, len(units.names), np.nan, "reference")
        basis = self._stage(
            "basis",
            (units, settings.prior, known_prior),
            lambda: make_basis(units, settings.prior, known_prior),
        )
        cautions = self._stage("cautions", basis, lambda: assess(basis))
        wanted = {*settings.methods, *(["raw"] if units.has_raw else [])}
        methods = {key: self._estimate(key, basis, settings) for key in METHODS if key in wanted}
        latent = self._stage(
            "latent", (basis, settings.variance), lambda: latent_distribution(basis, settings)
        )
        texts = (*cautions.texts, *units.warnings, *scale_cautions(basis, settings.standardise))
        return Result(
            units,
            settings,
            basis.model,
            basis.place,
            latent,
            methods,
            texts,
            cautions.varies,
            cautions.dominant_rows,
            basis.memo,
        )

    def _estimate(self, key: str, basis: Basis, settings: Settings) -> Estimate:
        # Without raw data, the variance settings also describe the latent distribution.
        uses_targets = basis.model is None or settings.distribution.target != "prior"
        depends_on = {
            "variance": settings.variance,
            "distribution": (
                settings.distribution,
                settings.seed,
                uses_targets and settings.variance,
            ),
            "general": (settings.general, basis.model is None and settings.variance),
        }.get(key)
        return self._stage(
            key,
            (basis, settings.standardise, depends_on),
            lambda: _guarded(key, basis, settings),
        )


def _has_failed(outcome: Future) -> bool:
    return outcome.done() and outcome.exception() is not None


def _guarded(key: str, basis: Basis, settings: Settings) -> Estimate:
    """One method failing leaves the others standing."""
    try:
        estimate = _compute(key, basis, settings)
    except (MethodError, InputError) as error:
        return Estimate(failure=str(error))
    if estimate.values is None or not np.isfinite(estimate.values).all():
        failure = "The estimates overflowed. Rescale the data, or leave out extreme units."
        return Estimate(failure=failure)
    estimate.values.flags.writeable = False
    return estimate


def _compute(key: str, basis: Basis, settings: Settings) -> Estimate:
    if key == "raw":
        return Estimate(basis.units.data.raw().copy())
    if key == "bayes":
        return Estimate(basis.bayes[basis.place], remarks=_BAYES_REMARKS.get(basis.source, ()))
    if key == "conditional":
        return conditional_estimate(basis, settings.standardise)
    if basis.units.outcome is not None:
        return errors_in_variables.ESTIMATORS[key](basis, settings)
    if key == "variance":
        return variance_estimate(basis, settings.variance, settings.standardise)
    return (distribution_estimate if key == "distribution" else general_estimate)(basis, settings)


def analyse(table: Table, settings: Settings, known_prior: Prior | None = None) -> Result:
    return Analyser().run(table, settings, known_prior)


def analyse_units(units: Units, settings: Settings, known_prior: Prior | None = None) -> Result:
    """For simulations, which replace `units.data` and need no table."""
    return Analyser().run_units(units, settings, known_prior)
