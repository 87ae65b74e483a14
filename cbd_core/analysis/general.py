"""The general-constrained estimates: settings to a call, and what to say of the answer."""

from cbd_core.analysis.baseline import Baseline
from cbd_core.analysis.distribution import Target, few_trials
from cbd_core.analysis.formula_units import on_fit_scale, scale_slips, styles_of, variable_key
from cbd_core.analysis.result import Estimate
from cbd_core.analysis.variance import describe_miss
from cbd_core.data.units import Units
from cbd_core.errors import MethodError
from cbd_core.settings import GeneralSettings
from cbd_core.stats import Status, match_features
from cbd_core.stats.constraints.general.features import Support
from cbd_core.stats.constraints.general.formulas import variable_names
from cbd_core.stats.constraints.general.matching import FeaturesMatched
from cbd_core.stats.constraints.matched import Attainment, Matched
from cbd_core.wording import counted, inequalities, listed

MOST_LISTED = 9  # constraints, in the methods paragraph
_SAME_AS_VARIANCE = (
    "With two moments and no bound in the way, this is the variance constraint over again. "
    "To go further, match more moments, or add a bound or a share."
)
_PROJECTED = (
    "The unbiased moment estimates fit no distribution in the allowed region, or only just, so "
    "they were moved to the nearest values that do."
)


def moments_asked(settings: GeneralSettings, dimension: int) -> int:
    return settings.moments if settings.moments is not None else 4 if dimension == 1 else 2


def general_estimate(
    baseline: Baseline, latent: Target, settings: GeneralSettings, standardise: bool
) -> Estimate:
    data, model, unbiased = baseline.sample.data, baseline.model, settings.targets == "unbiased"
    order, cautions = moments_asked(settings, baseline.dimension), []
    if data.identified_moments() < order and not (model and model.is_known):
        order = int(data.identified_moments())
        cautions.append(f"{few_trials(order)}, so no more are matched.")
    target = baseline.prior or latent.required()
    if unbiased and model is None:
        raise MethodError("Unbiased moment estimates need the raw data. Choose its columns.")
    units = baseline.units
    settings = on_fit_scale(settings, units)
    slips = list(scale_slips(settings, units, baseline.bayes))
    try:
        found = match_features(
            baseline.bayes,
            target,
            [(match.function, match.number) for match in settings.functions],
            settings.support,
            moments=order,
            lower=settings.lower,
            upper=settings.upper,
            weights=baseline.weights,
            lengths=baseline.lengths(standardise),
            unbiased_from=data if unbiased else None,
        )
    except MethodError as error:
        raise MethodError(" ".join([str(error), *(slips or _scale_key(units))])) from None

    cautions += [*map(_constrains_nothing, found.empty), *slips]
    if found.order < order:
        finite = counted(found.order, "finite moment")
        cautions.append(f"The fitted prior has only {finite}, so no more are matched.")
    cautions += [_PROJECTED] * found.projected
    if found.status is Status.INCOMPLETE:
        cautions.append(" ".join([_shortfall(found), *_scale_key(units)]))
    remarks, count = [] if unbiased else list(latent.remarks), baseline.weights.sum()
    if found.status is Status.OPTIMAL and found.order == 2 and not unbiased:
        remarks.append(_SAME_AS_VARIANCE)
    remarks += [
        f"A share moves in whole units, or blocks of tied units: {row.constraint} is rounded to "
        f"{row.achieved * count:,.0f} of {count:,.0f}, from {row.target * count:,.1f}."
        for row in found.rounded
    ]
    source = (
        "moment targets from unbiased estimates" if unbiased else f"targets from {latent.words}"
    )
    if typed := [
        f"{m.number:g} for {m.function}" for m in settings.functions if m.number is not None
    ]:
        source += f", apart from {listed(typed)}"
    return Estimate(
        found.estimates[baseline.place],
        found.approximations,
        general_account(found, source, found.problem.support, units),
        cautions=tuple(cautions),
        remarks=tuple(remarks),
        attainments=found.attainments,
    )


def general_account(found: Matched, source: str, support: Support, units: Units) -> str:
    names = units.names
    text = "were found by minimising the distance moved from the Bayes estimates"
    met = [row.constraint[0].lower() + row.constraint[1:] for row in found.attainments if row.met]
    if met:
        features = "; ".join(met[:MOST_LISTED] + ["others"] * (len(met) > MOST_LISTED))
        text += f" subject to {counted(len(met), 'constraint')} ({features}), with {source}"
    bounds = inequalities(names if len(names) > 1 else ["x"], support.lower, support.upper)
    if region := [*bounds, *(condition.text for condition in support.conditions)]:
        text += f", keeping {listed(region)}"
    measured = [f", as {style.variable}" if style.variable else "" for style in styles_of(units)]
    if len(names) == 1:
        return f"{text}, where x is the estimate{measured[0]}" if met or region else text
    parts = zip(variable_names(len(names)), names, measured, strict=True)
    return f"{text}, where {listed([f'{letter} is “{name}”{how}' for letter, name, how in parts])}"


def _scale_key(units: Units) -> list[str]:
    """For a message whose numbers are on the scale of the fit, if the pages' are not."""
    styles = styles_of(units)
    if any(style.shown_as or style.factor != 1 for style in styles):
        return [f"Here {variable_key(units.names, styles, on_page=False)}"]
    return []


def _constrains_nothing(row: Attainment) -> str:
    cause = f"it is {row.achieved:g} wherever the estimates lie"
    if row.constraint.startswith("Share"):
        cause = f"it holds for {'every' if row.achieved else 'no'} estimate, with or without it"
    return (
        f"“{row.constraint}” constrains nothing: {cause}. Choose a threshold among the "
        "estimates, or remove it."
    )


def _shortfall(found: FeaturesMatched) -> str:
    missed = "; ".join([describe_miss(row) for row in found.attainments if not row.met][:3])
    distinct, order_met = len(found.problem.estimates), found.order_met
    if order_met is None:
        return (
            f"{missed}. This conflicts with the other constraints, or moves in steps too large to "
            "land on the target. Remove a formula, or change its target."
        )
    if 1 < found.spikes <= (order_met + 1) / 2:
        cause = (
            f"The prior is just {found.spikes:.0f} spikes, and whole units cannot copy their "
            "weights exactly. Add smoothing, or use the distribution constraint"
        )
    elif distinct <= len(found.problem.features):
        cause = f"That asks too much of {counted(distinct, 'distinct estimate')}. Match fewer"
    else:
        cause = (
            f"No {distinct:,} distinct values were found that have them all: the target may have "
            "too long a tail, or too little room. Match fewer, or relax the other constraints"
        )
    met = f"Moments above order {order_met} could not" if order_met else "No moment could"
    return f"{met} be met ({missed}). {cause}."
