"""Each likelihood's words and columns. Pickers, flags, guesses and simulations follow from here."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from cbd_core.data.units.entries import (
    Derived,
    JointFlag,
    Layout,
    Measurement,
    Noise,
    Per,
    Recipe,
    Role,
    Summary,
    Values,
)
from cbd_core.data.units.search import Search
from cbd_core.stats import Binomial, Exponential, Geometric, Normal, Poisson, Table2x2
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Fault, count_faults, size_faults


def _amount(name: str, title: str, supplies: str = "", help: str = "", **more: Any) -> Role:
    return Role(name, title, supplies, help, number_allowed=True, **more)


def _value(title: str, supplies: str = "") -> Role:
    help = "the measurement, count or successes; repeat it for each coordinate"
    return Role("value", title, supplies, help)


def _normal_layout(
    title: str, noise: tuple[Role, ...], finders: Any, errors: Callable[[Values], Derived]
) -> Layout:
    def derive(values: Values) -> Derived:
        arrays, faults = errors(values)
        if "correlation" in values:
            count, dimension = values["value"].shape
            matrix = arrays["correlation"] = np.tile(np.eye(dimension), (count, 1, 1))
            for pair, (i, j) in enumerate(combinations(range(dimension), 2)):
                matrix[:, i, j] = matrix[:, j, i] = values["correlation"][:, pair]
        return arrays, (size_faults("df", values["df"]) if "df" in values else []) + faults

    help = "correlation of the noise, once per pair of coordinates"
    correlation = _amount(
        "correlation", "Noise correlation", "correlation", help, optional=True, per=Per.PAIR
    )
    freedom = _amount(
        "df",
        "Degrees of freedom (if few)",
        help="degrees of freedom of a noise level that is itself estimated",
        words="degrees of freedom",
        optional=True,
    )
    return Layout(title, (_value("Value", "value"), *noise, freedom, correlation), finders, derive)


def _positive(values: Values, role: str) -> list[Fault]:
    return [Fault(values[role] <= 0, role, "is zero or negative")]


def _from_interval(values: Values) -> Derived:
    value, lower, upper = values["value"], values["ci_lower"], values["ci_upper"]
    level = values.get("ci_level", np.full_like(value, 0.95))
    level = np.where(level > 1, level / 100, level)
    chance = (1 + level) / 2
    quantile = stdtrit(values["df"], chance) if "df" in values else ndtri(chance)
    return {"se": (upper - lower) / (2 * quantile)}, [
        Fault((level <= 0) | (level >= 1), "ci_level", "is not a level such as 0.95 or 95"),
        Fault(upper < lower, "ci_upper", "is below the interval's lower end"),
        Fault((value < lower) | (value > upper), "value", "lies outside its interval"),
    ]


def _exposure(values: Values) -> Derived:
    exposure = values.get("exposure", np.ones_like(values["value"]))
    if "per" not in values:
        return {"exposure": exposure}, []
    scaled = exposure / values["per"]
    faults = size_faults("exposure", exposure) + size_faults("per", values["per"])
    return {"exposure": scaled}, faults + size_faults("per", scaled)


def _share_layout(title: str, share: Role, whole: int, rank: int) -> Layout:
    def derive(values: Values) -> Derived:
        part = values[share.name] / whole
        outside = Fault((part < 0) | (part > 1), share.name, f"is not between 0 and {whole}")
        return {"successes": np.round(part * values["trials"])}, [outside]

    return Layout(title, (share, _TRIALS), {rank: lambda s: s.shares(share.name, whole)}, derive)


def _arm_roles(second: str, title: str, number_allowed: bool = False) -> tuple[Role, ...]:
    return tuple(
        role
        for arm in ("treated", "control")
        for role in (
            Role(f"{arm}_successes", f"{arm.title()}: successes", f"{arm}_successes"),
            Role(
                f"{arm}_{second}",
                f"{arm.title()}: {title}",
                f"{arm}_size",
                number_allowed=number_allowed,
            ),
        )
    )


def _arm_sizes(values: Values) -> Derived:
    sizes = {
        f"{arm}_size": values[f"{arm}_successes"] + values[f"{arm}_failures"]
        for arm in ("treated", "control")
    }
    return sizes, [fault for pair in values.items() for fault in count_faults(*pair)]


_OUTCOME = _value("Outcome")
_TRIALS = _amount("trials", "Trials", "trials", "binomial trials")
_ROW_TRIALS = _amount("trials", "Trials (one a row if none)", optional=True)
_CELLS, _SIZES = _arm_roles("failures", "failures"), _arm_roles("size", "arm size", True)

NORMAL = Measurement(
    "normal",
    Normal,
    "Measurements (normal)",
    "value",
    "Each value was modelled as normal around its true value, with its noise level taken as known",
    (
        _normal_layout(
            "Standard error",
            (
                _amount(
                    "se",
                    "Standard error",
                    "se",
                    "the noise: a column or one number",
                    words="standard error",
                ),
            ),
            {20: lambda s: s.with_noise("se"), 29: Search.deviation_alone},
            lambda values: ({}, []),
        ),
        _normal_layout(
            "Variance",
            (_amount("variance", "Noise variance", "se", "normal noise as a variance"),),
            {22: lambda s: s.with_noise("variance")},
            lambda values: ({"se": np.sign(v := values["variance"]) * np.sqrt(abs(v))}, []),
        ),
        _normal_layout(
            "Precision",
            (_amount("precision", "Precision (1 / variance)", "se", "or as 1 / variance"),),
            {21: lambda s: s.with_noise("precision")},
            lambda values: ({"se": values["precision"] ** -0.5}, _positive(values, "precision")),
        ),
        _normal_layout(
            "Confidence interval",
            (
                Role("ci_lower", "Lower end", "", "or as an interval: its lower end", "lower end"),
                Role("ci_upper", "Upper end", "se", "its upper end", "upper end"),
                _amount(
                    "ci_level",
                    "Level (0.95 if none)",
                    help="its level (default 0.95)",
                    words="confidence level",
                    optional=True,
                ),
            ),
            {23: lambda s: s.with_noise("ci_lower", "ci_upper")},
            _from_interval,
        ),
        _normal_layout(
            "Standard deviation and sample size",
            (
                _amount(
                    "sd", "Standard deviation", "se", "or with --size", words="standard deviation"
                ),
                _amount(
                    "size", "Sample size", "", "the sample size behind --sd", words="sample size"
                ),
            ),
            {24: lambda s: s.with_noise("sd", "size")},
            lambda values: (
                {"se": values["sd"] / np.sqrt(values["size"])},
                _positive(values, "size"),
            ),
        ),
    ),
    Recipe("value", 0.0, 1.0, Noise("Standard error", "se", 1.0, 1e-4, 1e4), furthest=1e6),
    (Layout("Means with standard errors", (_OUTCOME,)), Summary.MEANS),
)

POISSON = Measurement(
    "poisson",
    Poisson,
    "Counts with exposure (Poisson)",
    "rate",
    "Each count was modelled as Poisson, with mean its true rate times its exposure",
    (
        Layout(
            "Count and exposure",
            (
                _value("Count", "counts"),
                _amount("exposure", "Exposure", "exposure", "Poisson exposure", optional=True),
                _amount(
                    "per",
                    "Rate per (type 1000, say)",
                    help="give Poisson rates per this much exposure, such as 100000",
                    words="the rate's base",
                    optional=True,
                ),
            ),
            {
                31: lambda s: s.counts_with("exposure", "exposure"),
                40: Search.counts_with_extent,
                52: lambda s: s.single_column("poisson", "count", "counts"),
                53: Search.plain_counts,
            },
            _exposure,
        ),
    ),
    Recipe("count", 0.0, 0.5, Noise("Exposure", "exposure", 5.0, 0.1, 1e4)),
    (
        Layout(
            "Counts with exposure",
            (_OUTCOME, _amount("exposure", "Exposure (one a row if none)", optional=True)),
        ),
        Summary.SUMS,
    ),
)

BINOMIAL = Measurement(
    "binomial",
    Binomial,
    "Successes of trials (binomial)",
    "proportion",
    "Each number of successes was modelled as binomial, given its trials and its true proportion",
    (
        Layout(
            "Successes and trials",
            (_value("Successes", "successes"), _TRIALS),
            {
                30: lambda s: s.counts_with("trials", "trials"),
                34: lambda s: s.counts_with("trials", "base"),
                42: Search.nested_counts,
                61: Search.successes_by_position,
            },
        ),
        _share_layout(
            "Proportion and sample size",
            Role("proportion", "Proportion (0 to 1)", help="successes as a share of --trials"),
            whole=1,
            rank=32,
        ),
        _share_layout(
            "Percentage and sample size",
            Role("percent", "Percentage (0 to 100)", help="the same, from 0 to 100"),
            whole=100,
            rank=33,
        ),
    ),
    Recipe("successes", -0.85, 0.6, Noise("Trials", "trials", 20, 1, 10_000, whole=True)),
    (Layout("Successes of trials", (_OUTCOME, _ROW_TRIALS)), Summary.SUMS),
)


def _control_arm(size: Array) -> dict[str, Array]:
    """Three in ten succeed. Fixed margins carry no information, so the likelihood is exact."""
    return {"control_size": size, "control_successes": np.round(0.6 * size)}


TABLE2X2 = Measurement(
    "table2x2",
    Table2x2,
    "Treated against control (2x2 tables)",
    "log-odds ratio",
    "Each 2x2 table was modelled by Fisher's noncentral hypergeometric distribution, given its "
    "margins and its true log-odds ratio; raw values add 0.5 to every cell",
    (
        Layout(
            "Successes and failures",
            _CELLS,
            {
                10: lambda s: s.headed(_CELLS, "ai bi ci di"),
                11: lambda s: s.headed(_CELLS, "a b c d", sure=False),
                13: lambda s: s.two_arms(_CELLS, "failure"),
                60: lambda s: s.arms_by_position(_CELLS, nested=False),
            },
            _arm_sizes,
            JointFlag("cells", tuple("ABCD"), "treated successes and failures, then control's"),
        ),
        Layout(
            "Successes and arm sizes",
            _SIZES,
            {
                12: lambda s: s.headed(_SIZES, "ai n1i ci n2i"),
                14: lambda s: s.two_arms(_SIZES, "arm size"),
                60: lambda s: s.arms_by_position(_SIZES, nested=True),
            },
            joint=JointFlag("arm_sizes", ("A", "N1", "C", "N0"), "the same, with arm sizes"),
        ),
    ),
    Recipe(
        "treated_successes",
        0.3,
        0.5,
        Noise("Arm size", "treated_size", 50, 2, 1000, True, _control_arm),
    ),
    (Layout("2x2 tables by arm", (_OUTCOME, _ROW_TRIALS)), Summary.SUMS_BY_ARM),
    reference=0.0,
)

EXPONENTIAL = Measurement(
    "exponential",
    Exponential,
    "Waiting times (exponential)",
    "mean wait",
    "Each waiting time was modelled as exponential around its true mean",
    (
        Layout(
            "Waiting time",
            (_value("Waiting time", "waits"),),
            {51: lambda s: s.single_column("exponential", "wait", "nonnegative")},
        ),
    ),
    Recipe("wait", 0.0, 0.6),
)

GEOMETRIC = Measurement(
    "geometric",
    Geometric,
    "Runs of failures (geometric)",
    "mean failures",
    "Each number of failures was modelled as geometric around its true mean",
    (
        Layout(
            "Failures",
            (_value("Failures (from 0)", "failures"),),
            {50: lambda s: s.single_column("geometric", "run", "counts")},
        ),
    ),
    Recipe("failures", 1.0, 0.6),
)

MEASUREMENTS = {
    entry.name: entry for entry in (NORMAL, POISSON, BINOMIAL, TABLE2X2, EXPONENTIAL, GEOMETRIC)
}
LAYOUTS = [(entry, layout) for entry in MEASUREMENTS.values() for layout in entry.layouts]
# By name. Where layouts share a name, the first to use it gives its flag and its words.
ROLES: dict[str, Role] = {}
for _, _layout in LAYOUTS:
    ROLES |= {role.name: role for role in _layout.roles if role.name not in ROLES}
