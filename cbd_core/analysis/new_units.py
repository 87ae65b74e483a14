"""Estimates for units that a fit never saw, with nothing fitted again."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cbd_core.analysis.baseline import Baseline, Source, distinct_units
from cbd_core.analysis.comparison import check_given
from cbd_core.analysis.distribution import constraint_parts
from cbd_core.analysis.likeness import unlike
from cbd_core.analysis.noise_bands import noise_bands
from cbd_core.analysis.result import Estimate, Result
from cbd_core.analysis.variance import conditional_estimate, range_cautions
from cbd_core.data.tables import Table
from cbd_core.data.units import Units, make_units
from cbd_core.data.units.second_table import settings_like
from cbd_core.errors import BREAKDOWNS, InputError, MethodError, broke_down
from cbd_core.settings import CONSTRAINT_SETTINGS, Settings
from cbd_core.stats import Map
from cbd_core.stats.arrays import Array, Index, distinct_rows
from cbd_core.stats.constraints.general.features import Support
from cbd_core.stats.priors import Model, Sample
from cbd_core.stats.priors.f_model import f_model_estimates
from cbd_core.stats.priors.moments import inliers
from cbd_core.wording import joined

OF_FIT = "Of the fit itself: "
UNREADABLE = "The new units cannot be read as the fitted ones were. "


def carried_note(fitted: Result) -> str:
    return (
        f"Nothing was fitted again. The constraints held on the {fitted.n_used:,} fitted "
        f"{fitted.unit_name}, and need not hold on new ones. Ranks are among the fitted ones."
    )


def carry(fitted: Result, table: Table, settings: Settings | None = None) -> Result:
    """`settings` may differ from the fit's in where the numbers are, but not in the model."""
    settings, dropped = settings_like(table, settings or fitted.settings, fitted.units)
    _refuse_another_model(settings, fitted)
    try:
        units = make_units(table, settings.for_units(), fitted.units)
    except InputError as error:
        raise InputError(f"{UNREADABLE}{error}") from None
    if (units.layout.scale, len(units.names)) != (fitted.scale, fitted.dimension):
        raise InputError(
            "The new units' columns give another kind of value than was fitted, or another number "
            f"of coordinates. Choose columns like {joined(fitted.units.names)}."
        )
    baseline = _baseline(units, fitted.baseline)
    twins = _twins(baseline, fitted.baseline)
    bayes = like_twins(baseline.bayes[baseline.place], twins, fitted.baseline.bayes[fitted.place])
    baseline = replace(baseline, bayes=bayes[baseline.first])
    methods = {
        key: _estimate(key, baseline, twins, fitted)
        for key in fitted.methods
        if key in ("raw", *settings.methods)
    }
    # Remarks on how its table was read are about rows that are not here.
    of_fit = [text for text in fitted.general_cautions if text not in fitted.units.warnings]
    of_fit = [OF_FIT + text for text in of_fit]
    settings = settings.changed(
        columns=units.settings.columns,
        label=units.settings.label,
        display={"reference": settings.display.reference or fitted.settings.display.reference},
    )
    impossible = check_given(units, settings)
    return replace(
        fitted,
        baseline=baseline,
        settings=settings,
        methods=methods,
        general_cautions=(
            *unlike(baseline, fitted),
            *dropped,
            *units.warnings,
            *impossible,
            *of_fit,
        ),
        dominant_rows=np.zeros(0, dtype=np.intp),
        fitted=replace(fitted, settings=fitted.settings.changed(display=settings.display)),
        decisive=(),
        validation=None,
        twins=twins,
    )


def like_twins(values: Array, twins: Index, fitted: Array) -> Array:
    """Fitted units' data get just the fitted answer, even where a short cut gave that answer."""
    return np.where(twins[:, None] >= 0, fitted[twins], values)


def _refuse_another_model(settings: Settings, fitted: Result) -> None:
    before = fitted.settings
    fixed = ("likelihood", "prior", "outcome", *CONSTRAINT_SETTINGS)
    changed = [name for name in fixed if getattr(settings, name) != getattr(before, name)]
    changed += ["noise"] * (settings.noise.changed(marks=before.noise.marks) != before.noise)
    changed += ["methods"] * bool({*settings.methods} - {*before.methods})
    if changed:
        raise InputError(
            f"New units take the saved fit as it is, so {joined(changed)} cannot change. Leave "
            "that out, or make and save another fit."
        )


def _baseline(units: Units, fitted: Baseline) -> Baseline:
    sample, first, place = distinct_units(units)
    sample = _placed(sample, None if units.outcome is None else units.outcome[first], fitted)
    model = None
    if fitted.model is not None:
        if not fitted.model.fits[0].prior.suits(sample.data):
            raise InputError(
                "The saved prior cannot take the new units' kind of noise, such as counts given as "
                "ranges. Fit again with the adaptive prior."
            )
        model = Model(sample, fitted.model.fits)
    if units.supplied is not None:
        bayes = units.supplied[first]
    elif fitted.source is Source.F_RULE:
        bayes = f_model_estimates(fitted.sample.data, fitted.weights, sample.data)
    else:
        assert model is not None
        bayes = model.posterior.mean
    return Baseline(
        units, sample, first, place, fitted.kind, model, fitted.prior, bayes, fitted.source, ()
    )


def _placed(sample: Sample, outcome: Array | None, fitted: Baseline) -> Sample:
    """With the groups or the covariate that the fit made of the outcome, or of the noise."""
    names = fitted.sample.group_names
    if outcome is None:
        if sample.groups is not None or not names:
            return sample
        bands = noise_bands(fitted.sample.data, fitted.weights, sample.data)[0]
        return replace(sample, groups=bands, group_names=names)
    if not names:
        others = [] if sample.covariates is None else [sample.covariates]
        return replace(sample, covariates=np.column_stack([*others, outcome]))
    levels = np.unique(np.asarray(fitted.units.outcome))
    if len(unseen := np.setdiff1d(outcome, levels)):
        raise InputError(
            f"No fitted unit had the outcome {unseen[0]:g}, so there is no prior for it. Leave "
            f"those rows out, or correct them to one of: {joined(names)}."
        )
    return replace(sample, groups=levels.searchsorted(outcome), group_names=names)


def _all_that_counts(baseline: Baseline) -> Array:
    units, data = baseline.units, baseline.units.data
    exact = data.with_observed(data.observed).as_rows(), data.arrays.get("up_to", data.observed)
    parts = (units.groups, units.covariates, units.outcome, units.supplied, units.supplied_sd)
    return np.column_stack([*exact, *(part for part in parts if part is not None)])


def _twins(new: Baseline, fitted: Baseline) -> Index:
    """Equal rows take their twins in turn, which matters where ties were broken at random."""
    before, now = _all_that_counts(fitted), _all_that_counts(new)
    if before.shape[1] != now.shape[1]:
        return np.full(len(now), -1)
    old, young = np.split(distinct_rows(np.vstack([before, now]))[1], [len(before)])
    counts = np.bincount(old, minlength=young.max() + 1)
    turn = pd.Series(young).groupby(young).cumcount().to_numpy() % np.maximum(counts[young], 1)
    at = np.minimum((np.cumsum(counts) - counts)[young] + turn, len(old) - 1)
    return np.where(counts[young] > 0, np.argsort(old, kind="stable")[at], -1)


def _estimate(key: str, new: Baseline, twins: Index, fitted: Result) -> Estimate:
    before = fitted.methods[key]
    if before.values is None:
        return before
    if key == "raw":
        return Estimate(new.units.data.raw().copy())
    if key == "bayes":
        return Estimate(new.bayes[new.place])
    if key == "conditional":
        try:
            values = conditional_estimate(new, fitted.settings.standardise, fitted.baseline).values
        except (MethodError, *BREAKDOWNS) as error:
            return Estimate(failure=broke_down(error, "Leave out extreme units."))
        assert values is not None
    else:
        values = _mapped(key, before.values, new, fitted)[new.place]
    values = like_twins(values, twins, before.values)
    return Estimate(values, cautions=range_cautions(new.units, values))


def _mapped(key: str, values: Array, new: Baseline, fitted: Result) -> Array:
    """By a map for each part of the units that the constraint treated alike."""
    old = fitted.baseline
    sources, points = old.bayes, new.bayes
    parts = [np.zeros(len(each), dtype=np.intp) for each in (sources, points)]
    if key == "conditional-distribution":
        parts = [constraint_parts(each, old) for each in (old, new)]
    elif old.units.outcome is not None and new.units.outcome is not None:
        if old.sample.groups is not None and new.sample.groups is not None:
            parts = [old.sample.groups, new.sample.groups]
        else:
            sources = np.column_stack([sources, old.units.outcome[old.first]])
            points = np.column_stack([points, new.units.outcome[new.first]])
    elif key == "variance" and fitted.settings.variance.targets == "robust":
        # Outliers, which are part -1, keep their Bayes estimates.
        parts = [inliers(old.sample.data, old.weights, b.sample.data) - 1 for b in (old, new)]
    moved, support = new.bayes.copy(), _allowed(key, values, fitted)
    for part in np.setdiff1d(parts[1], -1):
        rows = parts[0][old.place] == part
        through = Map.through(sources[old.place[rows]], values[rows])
        moved[parts[1] == part] = through(points[parts[1] == part], support)
    return moved


def _allowed(key: str, values: Array, fitted: Result) -> Support | None:
    if not key.endswith("distribution"):
        return fitted.support if key == "general" else None
    lower, upper, prior = values.min(axis=0), values.max(axis=0), fitted.baseline.prior
    if fitted.settings.distribution.target != "prior":
        return Support(lower, upper)
    if prior is None:
        return None
    return Support(np.minimum(lower, prior.lower), np.maximum(upper, prior.upper))
