"""The many ways in which a table gives an estimate and its normal noise."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.special import ndtri, stdtrit

from cbd_core.data.units.entries import (
    Derived,
    JointFlag,
    Layout,
    Per,
    Role,
    Values,
    amount,
    value_role,
)
from cbd_core.data.units.fit_scales import CORRELATIONS, RATIOS
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Fault, count_faults, size_faults

Errors = Callable[[Values], Derived]
ARMS = ("treated", "control")


def _noise(name: str, title: str, help: str, words: str, supplies: str = "se") -> Role:
    return amount(name, title, supplies, help, words=words, phrase=f"with {words} {{0}} ({{1}})")


_FREEDOM = amount(
    "df",
    "Degrees of freedom (if few)",
    help="degrees of freedom of a noise level that is itself estimated",
    words="degrees of freedom",
    optional=True,
)
_CORRELATION = amount(
    "correlation",
    "Noise correlation",
    "correlation",
    "correlation of the noise, once per pair of coordinates",
    optional=True,
    per=Per.PAIR,
)
_LEVEL = amount(
    "ci_level",
    "Level (0.95 if none)",
    help="the level of an interval or a margin (default 0.95)",
    words="confidence level",
    optional=True,
    phrase="at the level {0}",
)
_INTERVAL = (
    Role(
        "ci_lower",
        "Lower end",
        "",
        "or as an interval: its lower end",
        "lower end",
        phrase="with an interval from {0}",
    ),
    Role("ci_upper", "Upper end", "se", "its upper end", "upper end", phrase="to {0}"),
    _LEVEL,
)
_STATISTIC = _noise("statistic", "t or z statistic", "or as a t or z statistic", "statistic")
_P_VALUE = _noise("p_value", "p-value (two-sided)", "or as a two-sided p-value", "p-value")
_SIZE = amount(
    "size",
    "Sample size",
    "",
    "the sample size behind --sd or --r",
    words="sample size",
    phrase="from {0} ({1})",
)
_RATIO = Role(
    "ratio",
    "Ratio",
    "value",
    "an odds, risk or hazard ratio, in place of --value",
    phrase="{1} {0}",
)


def _positive(values: Values, *roles: str) -> list[Fault]:
    return [Fault(values[role] <= 0, role, "is zero or negative") for role in roles]


def _quantile(values: Values, upper_tail: Array) -> Array:
    return -(stdtrit(values["df"], upper_tail) if "df" in values else ndtri(upper_tail))


def _from_margin(values: Values) -> Derived:
    level = values.get("ci_level", np.full_like(values["value"], 0.95))
    level = np.where(level > 1, level / 100, level)
    return {"se": values["margin"] / _quantile(values, (1 - level) / 2)}, [
        Fault((level <= 0) | (level >= 1), "ci_level", "is not a level such as 0.95 or 95")
    ]


def _from_interval(values: Values) -> Derived:
    value, lower, upper = values["value"], values["ci_lower"], values["ci_upper"]
    arrays, faults = _from_margin({**values, "margin": (upper - lower) / 2})
    return arrays, [
        *faults,
        Fault(upper < lower, "ci_upper", "is below the interval's lower end"),
        Fault((value < lower) | (value > upper), "value", "lies outside its interval"),
    ]


def _from_statistic(values: Values) -> Derived:
    return {"se": abs(values["value"] / values["statistic"])}, [
        Fault(values[role] == 0, role, "is rounded to no effect, which gives no standard error")
        for role in ("value", "statistic")
    ]


def _from_p_value(values: Values) -> Derived:
    p = values["p_value"]
    arrays, faults = _from_statistic({**values, "statistic": _quantile(values, p / 2)})
    return arrays, [
        Fault((p < 0) | (p > 1), "p_value", "is not between 0 and 1"),
        Fault(
            (p == 0) | (p == 1), "p_value", "is rounded to 0 or 1, which gives no standard error"
        ),
        faults[0],
    ]


def _freedom_faults(values: Values) -> list[Fault]:
    return size_faults("df", values["df"]) if "df" in values else []


def _measured(title: str, noise: tuple[Role, ...], errors: Errors) -> Layout:
    def derive(values: Values) -> Derived:
        arrays, faults = errors(values)
        if "correlation" in values:
            count, dimension = values["value"].shape
            matrix = arrays["correlation"] = np.tile(np.eye(dimension), (count, 1, 1))
            for pair, (i, j) in enumerate(combinations(range(dimension), 2)):
                matrix[:, i, j] = matrix[:, j, i] = values["correlation"][:, pair]
        return arrays, _freedom_faults(values) + faults

    roles = (value_role("Value", "value"), *noise, _FREEDOM, _CORRELATION)
    return Layout(title, roles, derive)


def _ratios(title: str, noise: tuple[Role, ...], errors: Errors) -> Layout:
    def derive(values: Values) -> Derived:
        ratios = [role for role in ("ratio", "ci_lower", "ci_upper") if role in values]
        logs = {role: np.log(values[role]) for role in ratios}
        arrays, faults = errors({**values, **logs, "value": logs["ratio"]})
        faults = [Fault(f.rows, "ratio" if f.name == "value" else f.name, f.reason) for f in faults]
        return {**arrays, "value": logs["ratio"]}, _freedom_faults(values) + _positive(
            values, *ratios
        ) + faults

    roles = (_RATIO, *noise, _FREEDOM)
    return Layout(
        f"Ratio and {title}",
        roles,
        derive,
        holds="ratios",
        quantity="ratio",
        scale=RATIOS,
        is_contrast=True,
    )


def _as_given(values: Values) -> Derived:
    return {}, []


def _from_correlation(values: Values) -> Derived:
    r, size = values["r"], values["size"]
    return {"value": np.arctanh(r), "se": (size - 3) ** -0.5}, [
        Fault(abs(r) >= 1, "r", "is not strictly between -1 and 1"),
        Fault(size <= 3, "size", "is 3 or less, too few for a correlation"),
    ]


def _arm_roles(*parts: tuple[str, str, str]) -> tuple[Role, ...]:
    """Each part is a name, a title and a phrase. The first is blamed for a faulty result."""
    return tuple(
        Role(
            f"{arm}_{name}",
            f"{arm.title()}: {title}",
            {"treated": "value", "control": "se"}[arm] * (place == 0),
            number_allowed=place > 0,
            phrase="against " * (arm == "control" and place == 0) + phrase,
        )
        for arm in ARMS
        for place, (name, title, phrase) in enumerate(parts)
    )


def _arm_variances(values: Values) -> Array:
    return np.array([values[f"{arm}_sd"] ** 2 / values[f"{arm}_size"] for arm in ARMS])


def _difference_in_means(values: Values) -> Derived:
    arrays = {
        "value": values["treated_mean"] - values["control_mean"],
        "se": np.sqrt(_arm_variances(values).sum(axis=0)),
    }
    faults = [Fault(values[f"{arm}_sd"] < 0, f"{arm}_sd", "is negative") for arm in ARMS]
    return arrays, faults + _positive(values, "treated_size", "control_size")


def _welch(values: Values) -> Values:
    """Satterthwaite's degrees of freedom, and the size of one sample that is as precise."""
    variances, sizes = _arm_variances(values), np.array([values[f"{arm}_size"] for arm in ARMS])
    df = variances.sum(axis=0) ** 2 / (variances**2 / np.maximum(sizes - 1, 1)).sum(axis=0)
    return {"size": 1 / (1 / sizes).sum(axis=0), "implied_df": np.nan_to_num(df)}


def _rate_ratio(values: Values) -> Derived:
    events = np.array([values[f"{arm}_events"] for arm in ARMS])
    faults = [
        fault for arm in ARMS for fault in count_faults(f"{arm}_events", values[f"{arm}_events"])
    ]
    none = Fault(events.sum(axis=0) == 0, "treated_events", "is zero, as it is in the other arm")
    events = events + 0.5 * (events == 0).any(axis=0)
    rates = events / [values[f"{arm}_time"] for arm in ARMS]
    arrays = {"value": np.log(rates[0] / rates[1]), "se": np.sqrt((1 / events).sum(axis=0))}
    return arrays, [*faults, none, *_positive(values, "treated_time", "control_time")]


_MEANS = _arm_roles(
    ("mean", "mean", "{1} {0}"),
    ("sd", "standard deviation", "(SD {0},"),
    ("size", "arm size", "from {0})"),
)
_EVENTS = _arm_roles(("events", "events", "{0} {1}"), ("time", "person-time", "in {0} {1}"))

LAYOUTS = (
    _measured(
        "Standard error",
        (_noise("se", "Standard error", "the noise: a column or one number", "standard error"),),
        _as_given,
    ),
    _measured(
        "Variance",
        (_noise("variance", "Noise variance", "normal noise as a variance", "variance"),),
        lambda values: ({"se": np.sign(v := values["variance"]) * np.sqrt(abs(v))}, []),
    ),
    _measured(
        "Precision",
        (_noise("precision", "Precision (1 / variance)", "or as 1 / variance", "precision"),),
        lambda values: ({"se": values["precision"] ** -0.5}, _positive(values, "precision")),
    ),
    _measured(
        "Confidence interval",
        _INTERVAL,
        _from_interval,
    ),
    _measured(
        "Standard deviation and sample size",
        (_noise("sd", "Standard deviation", "or with --size", "standard deviation"), _SIZE),
        lambda values: ({"se": values["sd"] / np.sqrt(values["size"])}, _positive(values, "size")),
    ),
    _measured(
        "Margin of error",
        (
            _noise("margin", "Margin of error", "or as half of an interval", "margin of error"),
            _LEVEL,
        ),
        _from_margin,
    ),
    _measured(
        "t or z statistic",
        (_STATISTIC,),
        _from_statistic,
    ),
    _measured("p-value", (_P_VALUE,), _from_p_value),
    _ratios(
        "confidence interval",
        _INTERVAL,
        _from_interval,
    ),
    _ratios(
        "standard error of its log",
        (
            _noise(
                "log_se",
                "Standard error of the log",
                "the noise of a ratio's natural logarithm",
                "log standard error",
            ),
        ),
        _as_given,
    ),
    _ratios(
        "t or z statistic",
        (_STATISTIC,),
        _from_statistic,
    ),
    _ratios("p-value", (_P_VALUE,), _from_p_value),
    Layout(
        "Correlation and sample size",
        (
            Role(
                "r",
                "Correlation",
                "value",
                "a correlation, with --size",
                "correlation",
                phrase="{1} {0}",
            ),
            _SIZE,
        ),
        _from_correlation,
        holds="correlations",
        quantity="correlation",
        scale=CORRELATIONS,
        is_contrast=True,
        sampling=lambda values: {},
    ),
    Layout(
        "Two arms: means, SDs and sizes",
        _MEANS,
        _difference_in_means,
        JointFlag("arm_means", ("M1", "SD1", "N1", "M0", "SD0", "N0"), "treated, then control"),
        holds="differences between two arms' means",
        quantity="difference in means",
        is_contrast=True,
        sampling=_welch,
    ),
    Layout(
        "Two arms: events and person-time",
        _EVENTS,
        _rate_ratio,
        JointFlag("arm_events", ("E1", "T1", "E0", "T0"), "events and time: treated, then control"),
        holds="ratios of two arms' rates",
        quantity="rate ratio",
        scale=RATIOS,
        is_contrast=True,
    ),
    Layout(
        "z-scores alone",
        (
            Role(
                "z_score",
                "z-score",
                "value",
                "a z-score, whose noise is 1",
                "z-score",
                phrase="{1} {0}",
            ),
        ),
        lambda values: ({"se": np.ones_like(values["z_score"])}, []),
        holds="z-scores, each with noise 1",
        quantity="z-score",
        is_contrast=True,
    ),
)
