"""Settings and a table in, a result out. A stage is redone only when what it is handed changes."""

from cbd_core.analysis import errors_in_variables
from cbd_core.analysis.baseline import Baseline, Source, make_baseline
from cbd_core.analysis.cautions import assess, scale_cautions
from cbd_core.analysis.comparison import check_given
from cbd_core.analysis.distribution import (
    Target,
    chosen_target,
    conditional_distribution_estimate,
    distribution_estimate,
    latent_target,
)
from cbd_core.analysis.general import general_estimate
from cbd_core.analysis.latest import Latest
from cbd_core.analysis.result import METHODS, Estimate, Result
from cbd_core.analysis.saved_fit import DAMAGED, MISREAD, SavedFit
from cbd_core.analysis.variance import conditional_estimate, variance_estimate
from cbd_core.data.tables import Table
from cbd_core.data.units import Units, make_units
from cbd_core.errors import BREAKDOWNS, InputError, MethodError, broke_down
from cbd_core.settings import AFTER_UNITS, CONSTRAINT_SETTINGS, Settings
from cbd_core.stats.priors import Prior

_BAYES_REMARKS = {
    Source.SUPPLIED: ("These are your own estimates.",),
    Source.F_RULE: ("These come straight from the distribution of the data, with no prior.",),
}


class Analyser:
    """Keeps the latest outcome of each stage. One belongs to one user."""

    def __init__(self, saved: SavedFit | None = None, saved_with: Settings | None = None) -> None:
        """A saved fit takes the place of the stages whose settings are still as they were."""
        self._stage, self._saved, self._saved_with = Latest(), saved, saved_with

    def copy(self) -> "Analyser":
        """It starts from this one's work, and neither sees what the other does next."""
        twin = Analyser(self._saved, self._saved_with)
        twin._stage = self._stage.copy()
        return twin

    def units(self, table: Table, settings: Settings) -> Units:
        return self._stage(make_units, table, settings.for_units())

    def run(self, table: Table, settings: Settings, known_prior: Prior | None = None) -> Result:
        units = self.units(table, settings)
        guessed = {
            name: getattr(units.settings, name)
            for name in Settings.model_fields
            if name not in ("prior", *AFTER_UNITS)
        }
        if not settings.prior.group:
            guessed["prior"] = settings.prior.changed(
                **units.settings.prior.model_dump(include={"group", "crossed_with"})
            )
        return self.run_units(units, settings.model_copy(update=guessed), known_prior)

    def run_units(
        self, units: Units, settings: Settings, known_prior: Prior | None = None
    ) -> Result:
        impossible = check_given(units, settings)
        saved, remarks = self._saved, []
        if known_prior is not None or not self._is_as_saved(settings, "prior"):
            saved = None
        elif saved and not self._stage(saved.is_of, units):
            saved, remarks = None, [MISREAD]
        try:
            baseline = self._stage(
                make_baseline, units, settings.prior, known_prior, saved.prior if saved else None
            )
            cautions = self._stage(assess, baseline)
            latent = self._stage(latent_target, baseline, settings.variance)
        except (MethodError, *BREAKDOWNS) as error:
            remedy = "Choose another prior, or leave out extreme units."
            raise InputError(broke_down(error, remedy)) from error
        except (TypeError, AttributeError, KeyError) as error:
            if saved is None:
                raise
            raise InputError(DAMAGED) from error
        if not self._is_as_saved(settings, *CONSTRAINT_SETTINGS):
            saved = None
        wanted, methods = {*settings.methods, *["raw"] * units.has_raw}, {}
        for key in (key for key in METHODS if key in wanted):
            try:
                methods[key] = (saved and saved.estimate(key)) or self._estimate(
                    key, baseline, latent, settings
                )
            except (MethodError, *BREAKDOWNS) as error:
                # One method failing leaves the others standing.
                remedy = "Ask less of this constraint, or leave out extreme units."
                methods[key] = Estimate(failure=broke_down(error, remedy))
        texts = (
            *cautions.texts,
            *units.warnings,
            *scale_cautions(baseline, settings.standardise),
            *impossible,
            *remarks,
        )
        return Result(
            baseline,
            settings,
            latent.distribution,
            methods,
            texts,
            cautions.varies,
            cautions.dominant_rows,
            cautions.decisive,
        )

    def _is_as_saved(self, settings: Settings, *sections: str) -> bool:
        if self._saved_with is None:
            return False
        before = self._saved_with.changed(confirmed=settings.confirmed)  # which moves no number
        is_alike = all(getattr(before, name) == getattr(settings, name) for name in sections)
        return is_alike and before.for_units() == settings.for_units()

    def _estimate(
        self, key: str, baseline: Baseline, latent: Target, settings: Settings
    ) -> Estimate:
        stage, standardise = self._stage, settings.standardise
        match key, baseline.units.outcome is not None:
            case "raw", _:
                return stage(_raw, baseline.units)
            case "bayes", _:
                return stage(_bayes, baseline)
            case "variance", False:
                return stage(variance_estimate, baseline, settings.variance, standardise)
            case "distribution", False:
                chosen = settings.distribution
                target = stage(chosen_target, baseline, latent, chosen, settings.variance)
                return stage(
                    distribution_estimate, baseline, target, chosen, settings.seed, standardise
                )
            case "general", False:
                return stage(general_estimate, baseline, latent, settings.general, standardise)
            case "conditional-distribution", _:
                return stage(conditional_distribution_estimate, baseline, standardise)
            case "variance", True:
                return stage(errors_in_variables.moment_reconstruction, baseline)
            case "distribution", True:
                return stage(errors_in_variables.joint_distribution, baseline)
            case "general", True:
                return stage(errors_in_variables.moment_adjusted, baseline, settings.general)
        return stage(conditional_estimate, baseline, standardise)


def _raw(units: Units) -> Estimate:
    return Estimate(units.data.raw().copy())


def _bayes(baseline: Baseline) -> Estimate:
    return Estimate(baseline.bayes[baseline.place], remarks=_BAYES_REMARKS.get(baseline.source, ()))


def analyse(table: Table, settings: Settings, known_prior: Prior | None = None) -> Result:
    return Analyser().run(table, settings, known_prior)


def analyse_units(units: Units, settings: Settings, known_prior: Prior | None = None) -> Result:
    """For simulations, which replace `units.data` and need no table."""
    return Analyser().run_units(units, settings, known_prior)
