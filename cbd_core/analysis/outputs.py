"""The two outputs that outside scripts rely on: the table of estimates and the summary."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from cbd_core.analysis.errors_in_variables import slopes
from cbd_core.analysis.league import CALLS, VERDICTS, calls, line_doubts
from cbd_core.analysis.new_units import carried_note, like_twins
from cbd_core.analysis.reference_line import Side
from cbd_core.analysis.result import METHODS, Result
from cbd_core.data.units.fit_scales import RATIOS, FitScale
from cbd_core.data.units.styles import scale_name, style_of
from cbd_core.stats.arrays import Array
from cbd_core.stats.held_out import HIDDEN, Measured
from cbd_core.stats.priors.uncertainty import intervals, ranks

NEVER_SURE = 1e-12  # a noisy unit's chance is 0 or 1 only by rounding
# The columns that are places on the scale of the values, and those that are words.
PLACED = ("interval_lower", "interval_upper", *(method.column for method in METHODS.values()))
WORDED = {"call": CALLS, "verdict": VERDICTS}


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
    chance = np.transpose([1 - each[Side.ABOVE].plain for each in line_doubts(result)])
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
        "call": np.sign(exact - result.reference) * result.varies,
    }
    found |= {name: (used, without_noise.get(name)) for name, used in uncertainty(result).items()}
    if "call" in found and (good := result.line(0).good):
        by_row = (None if each is None else good.sign * each for each in found["call"])
        found["verdict"] = next(by_row), next(by_row)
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

    def shown(name: str, values: Array) -> Any:
        if words := WORDED.get(name.partition("_")[0]):
            codes = np.nan_to_num(values % len(words), nan=-1).astype(int)
            return pd.Categorical.from_codes(codes, pd.Index([words[0], words[1], words[-1]]))
        if name == "posterior_sd":
            return scale.factor * values
        return scale.shown(values) if name in PLACED else values

    return {name: shown(name, values) for name, values in columns.items()}


def _holds_logarithms(result: Result, coordinate: int) -> bool:
    """Whether a download has the logarithms of what the pages show, or would by default."""
    styles = (result.style(coordinate), style_of(result.units, coordinate, "auto"))
    return result.scale is not RATIOS and RATIOS in styles


def _with_ratios(result: Result, columns: dict[str, Any]) -> dict[str, Any]:
    ratios = {
        column_name(result, stem, j): column_name(result, f"{stem}_ratio", j)
        for j in range(result.dimension)
        if _holds_logarithms(result, j)
        for stem in PLACED
    }
    found = {}
    for name, values in columns.items():
        found[name] = values
        if name in ratios:
            found[ratios[name]] = RATIOS.shown(values)
    return found


def estimate_scale(result: Result) -> str:
    """What the estimates of a download are measured in."""
    names = [scale_name(result.units, j, result.style(j)) for j in range(result.dimension)]
    return "; ".join(names if len({*names}) > 1 else names[:1])


def estimates_frame(result: Result) -> pd.DataFrame:
    """Every input row, in order, with its columns; then the estimates, uncertainty and note."""
    frame = result.units.frame
    columns = _with_ratios(result, as_shown(result.scale, added_columns(result)))
    added = pd.DataFrame(columns, index=frame.index)
    added["estimate_scale"] = pd.Series(estimate_scale(result), frame.index, "category")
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
            "estimate_scale": estimate_scale(given),
            "reference": given.shown_reference,
            "reference_kind": [line.kind.value for line in given.lines],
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
