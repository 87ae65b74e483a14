"""The two outputs that outside scripts rely on: the table of estimates and the summary."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from cbd_core.analysis.errors_in_variables import slopes
from cbd_core.analysis.league import CALLS, calls, line_chances
from cbd_core.analysis.new_units import carried_note, like_twins
from cbd_core.analysis.result import METHODS, Result
from cbd_core.data.units.fit_scales import FitScale
from cbd_core.stats.arrays import Array
from cbd_core.stats.held_out import HIDDEN, Measured
from cbd_core.stats.priors.uncertainty import intervals, ranks

NEVER_SURE = 1e-12  # a noisy unit's chance is 0 or 1 only by rounding


def uncertainty(result: Result) -> dict[str, Array]:
    """Per used row, by column name."""
    model, latest = result.model, result.baseline.latest
    if model is None:
        return {}
    level = result.settings.display.interval_level
    (lower, upper), (rank, best, worst) = (
        latest(intervals, model, level),
        latest(ranks, model, level, result.fitted.model if result.fitted else None),
    )
    chance = np.transpose([each[0] for each in line_chances(result)])
    columns = {
        "posterior_sd": np.sqrt(model.posterior.variance),
        "interval_lower": lower,
        "interval_upper": upper,
        "chance_above_reference": np.clip(chance, NEVER_SURE, 1 - NEVER_SURE),
        "expected_rank": rank,
        "rank_lower": best,
        "rank_upper": worst,
    }
    found = {name: values[result.place] for name, values in columns.items()}
    found["call"] = calls(result)
    if result.fitted is not None and result.twins is not None and result.twins.max() >= 0:
        before = uncertainty(result.fitted)
        return {name: like_twins(v, result.twins, before[name]) for name, v in found.items()}
    return found


def column_name(result: Result, stem: str, coordinate: int) -> str:
    return stem if result.dimension == 1 else f"{stem}_{result.units.names[coordinate]}"


def added_columns(result: Result) -> dict[str, Array]:
    """Estimates and uncertainty for every row of `units.frame`; NaN where there are none."""
    units, exact = result.units, result.units.exact_values
    found: dict[str, tuple[Array | None, Array | None]] = {
        METHODS[key].column: (estimate.values, exact) for key, estimate in result.methods.items()
    }
    without_noise = {
        "posterior_sd": 0 * exact,
        "interval_lower": exact,
        "interval_upper": exact,
        "chance_above_reference": 1.0 * (exact > result.reference),
        "call": np.sign(exact - result.reference),
    }
    found |= {name: (used, without_noise.get(name)) for name, used in uncertainty(result).items()}
    columns = {}
    for stem, (used, kept) in found.items():
        for j in range(result.dimension):
            column = columns[column_name(result, stem, j)] = np.full(len(units.frame), np.nan)
            if used is not None:
                column[units.used] = used[:, j]
                column[units.exact_rows] = np.nan if kept is None else kept[:, j]
    return columns


def as_shown(scale: FitScale, columns: dict[str, Array]) -> dict[str, Any]:
    """With values back from the scale of the fit, and calls as words."""
    placed = {"interval_lower", "interval_upper", *(method.column for method in METHODS.values())}

    def shown(name: str, values: Array) -> Any:
        if name.partition("_")[0] == "call":
            codes = np.nan_to_num(values % len(CALLS), nan=-1).astype(int)
            return pd.Categorical.from_codes(codes, pd.Index([CALLS[0], CALLS[1], CALLS[-1]]))
        if name == "posterior_sd":
            return scale.factor * values
        return scale.shown(values) if name in placed else values

    return {name: shown(name, values) for name, values in columns.items()}


def estimates_frame(result: Result) -> pd.DataFrame:
    """Every input row, in order, with its columns; then the estimates, uncertainty and note."""
    frame = result.units.frame
    added = pd.DataFrame(as_shown(result.scale, added_columns(result)), index=frame.index)
    added["note"] = result.units.notes.array
    taken, renamed = {*frame.columns, *added.columns}, {}
    for name in frame.columns.intersection(added.columns):
        renamed[name] = f"{name}_input"
        while renamed[name] in taken:
            renamed[name] += "_"
    return pd.concat([frame.rename(columns=renamed), added], axis=1)


def _plain(value: Any) -> Any:
    """JSON has no arrays of NumPy's, and no infinity."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _validation(result: Result) -> dict[str, Any]:
    if (found := result.validation) is None:
        return {"validation": {}, "validation_test": None}
    scores, whole, level = {}, [], result.settings.display.interval_level

    def stated(measured: Measured) -> dict[str, float]:
        return {"estimate": measured.value, "standard_error": measured.se}

    for j, each in enumerate(found.coordinates):
        for key in each.estimates:
            error = each.error({key: 1})
            scores[column_name(result, METHODS[key].column, j)] = {
                "squared_error": error.value,
                "standard_error": error.se,
                "gain_over_raw": stated(each.error({"raw": 1, key: -1} if key != "raw" else {})),
                "sd": stated(each.spread(key)),
                "top_tenth": stated(each.top_tenth(key)),
            }
        whole.append(
            {
                "true_variance": stated(each.true_variance),
                "top_tenth": stated(each.top_tenth(HIDDEN)),
                "coverage": stated(each.coverage(level)),
            }
        )
    test = {
        "kind": found.hidden.value,
        "n_scored": found.coordinates[0].count,
        "splits": 0 if found.is_prediction else found.rounds,
        "share_fitted": found.kept_share,
        "coordinates": whole,
        "notes": found.notes,
        "unmatched": {"fitted": found.unmatched, "follow_up": found.unfitted},
    }
    return {"validation": scores, "validation_test": test}


def summary(given: Result) -> dict[str, Any]:
    """For new units, what describes a fit is of the fit that they were given."""
    result = given.fitted or given
    model = result.model
    tau = None if model is None else model.tau
    return _plain(
        {
            "n_used": given.n_used,
            "n_set_aside": given.n_set_aside,
            "warnings": given.warnings,
            "approximations": result.approximations,
            "likelihood": result.settings.likelihood,
            "coordinates": given.units.names,
            "read_as": given.units.read_as,
            "reading_status": "confirmed" if given.settings.confirmed else "unconfirmed",
            "scale": result.scale.name,
            "reference": given.shown_reference,
            "transport_matrix": result.transport_matrix,
            "prior": {
                "kind": model and ("known" if model.is_known else result.settings.prior.kind),
                "mean": result.latent.mean,
                "covariance": result.latent.covariance,
                # One number, unless the coordinates are smoothed differently.
                "tau": tau if tau is None or np.ptp(tau) else tau[0],
                "mean_log_likelihood": model and model.mean_log_likelihood,
                "optimality_gap": model and model.optimality_gap,
            },
            "latent": [
                {
                    "mean": whole.mean._asdict(),
                    "sd": whole.sd._asdict(),
                    "share_above_reference": whole.share_above._asdict(),
                }
                for whole in map(result.whole_set, range(result.dimension))
            ],
            "constraints": {
                METHODS[key].column: [asdict(row) for row in estimate.attainments]
                for key, estimate in result.methods.items()
                if estimate.attainments
            },
            "slopes": {METHODS[key].column: slope for key, slope in slopes(result).items()},
            **_validation(given),
            "applied": given.fitted and {"n_fitted": result.n_used, "note": carried_note(result)},
            "settings": given.settings.document(),
        }
    )
