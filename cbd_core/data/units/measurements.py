"""Each likelihood's words and columns. Pickers, flags and simulations follow from here."""

from dataclasses import replace

import numpy as np

from cbd_core.data.units import normal_layouts
from cbd_core.data.units.entries import (
    Derived,
    JointFlag,
    Layout,
    Measurement,
    Noise,
    Recipe,
    Role,
    Summary,
    Values,
    amount,
    value_role,
)
from cbd_core.stats import Binomial, Exponential, Geometric, Normal, Poisson, Table2x2
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Fault, count_faults, size_faults


def _exposure(values: Values) -> Derived:
    exposure = values.get("exposure", np.ones_like(values["value"]))
    if "per" not in values:
        return {"exposure": exposure}, []
    scaled = exposure / values["per"]
    faults = size_faults("exposure", exposure) + size_faults("per", values["per"])
    return {"exposure": scaled}, faults + size_faults("per", scaled)


def _counts_from_rates(values: Values) -> Derived:
    arrays, faults = _exposure({**values, "value": values["rate"]})
    return arrays | {"counts": np.round(values["rate"] * arrays["exposure"])}, faults


def _share_layout(title: str, share: Role, whole: int) -> Layout:
    def derive(values: Values) -> Derived:
        part = values[share.name] / whole
        outside = Fault((part < 0) | (part > 1), share.name, f"is not between 0 and {whole}")
        return {"successes": np.round(part * values["trials"])}, [outside]

    return Layout(title, (share, replace(_TRIALS, phrase="among {0} {1}")), derive)


def _arm_roles(second: str, title: str, number_allowed: bool = False) -> tuple[Role, ...]:
    return tuple(
        role
        for arm in ("treated", "control")
        for role in (
            Role(
                f"{arm}_successes",
                f"{arm.title()}: events",
                f"{arm}_successes",
                phrase="against " * (arm == "control") + "{0} {1}",
            ),
            Role(
                f"{arm}_{second}",
                f"{arm.title()}: {title}",
                f"{arm}_size",
                number_allowed=number_allowed,
                phrase=("of" if number_allowed else "and") + " {0} {1}",
            ),
        )
    )


def _arm_sizes(values: Values) -> Derived:
    sizes = {
        f"{arm}_size": values[f"{arm}_successes"] + values[f"{arm}_failures"]
        for arm in ("treated", "control")
    }
    return sizes, [fault for pair in values.items() for fault in count_faults(*pair)]


_OUTCOME = value_role("Outcome")
_TRIALS = amount("trials", "Trials", "trials", "binomial trials", phrase="of {0} {1}")
_SUCCESSES = value_role("Events", "successes", "{0} {1}")
_ROW_TRIALS = amount("trials", "Trials (one a row if none)", optional=True)
_PER = amount(
    "per",
    "Rate per (type 1000, say)",
    help="give Poisson rates per this much exposure, such as 100000",
    words="the rate's base",
    optional=True,
    phrase="(rates are per {0})",
)
_CELLS, _SIZES = _arm_roles("failures", "without the event"), _arm_roles("size", "arm size", True)

NORMAL = Measurement(
    "normal",
    Normal,
    "Measurements (normal)",
    "value",
    "Each value was modelled as normal around its true value, with its noise level taken as known",
    normal_layouts.LAYOUTS,
    Recipe("value", 0.0, 1.0, Noise("Standard error", "se", 1.0, 1e-4, 1e4), furthest=1e6),
    (Layout("Means with standard errors", (_OUTCOME,)), Summary.MEANS),
    (
        Layout(
            "Differences between arms",
            (
                _OUTCOME,
                amount("sd", "Its SD, if a row is a whole arm", optional=True),
                amount("size", "And that arm's size", optional=True),
                amount("se", "Or its standard error", optional=True),
                amount("exposure", "Or person-time, if it counts events", optional=True),
            ),
            is_contrast=True,
        ),
        Summary.DIFFERENCES,
    ),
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
                value_role("Count", "counts", "{0} {1}"),
                amount(
                    "exposure",
                    "Exposure",
                    "exposure",
                    "Poisson exposure",
                    optional=True,
                    phrase="among {0} {1}",
                ),
                _PER,
            ),
            _exposure,
        ),
        Layout(
            "Rate and exposure",
            (
                Role("rate", "Rate", "counts", "a rate, in place of its count", phrase="{1} {0}"),
                amount("exposure", "Exposure", "exposure", phrase="among {0} {1}"),
                _PER,
            ),
            _counts_from_rates,
        ),
    ),
    Recipe("count", 0.0, 0.5, Noise("Exposure", "exposure", 5.0, 0.1, 1e4)),
    (
        Layout(
            "Counts with exposure",
            (_OUTCOME, amount("exposure", "Exposure (one a row if none)", optional=True), _PER),
        ),
        Summary.SUMS,
    ),
)

BINOMIAL = Measurement(
    "binomial",
    Binomial,
    "Events out of a total (binomial)",
    "proportion",
    "Each count was modelled as binomial, given its trials and its true proportion",
    (
        Layout(
            "Events and their total",
            (_SUCCESSES, _TRIALS),
        ),
        Layout(
            "With and without the event",
            (
                _SUCCESSES,
                Role(
                    "failures",
                    "Without the event",
                    "trials",
                    "in place of --trials",
                    phrase="and {0} {1}",
                ),
            ),
            lambda values: (
                {"trials": values["value"] + values["failures"]},
                count_faults("failures", values["failures"]),
            ),
        ),
        _share_layout(
            "Proportion and sample size",
            Role(
                "proportion",
                "Proportion (0 to 1)",
                help="successes as a share of --trials",
                phrase="{1} {0}",
            ),
            whole=1,
        ),
        _share_layout(
            "Percentage and sample size",
            Role(
                "percent", "Percentage (0 to 100)", help="the same, from 0 to 100", phrase="{1} {0}"
            ),
            whole=100,
        ),
    ),
    Recipe("successes", -0.85, 0.6, Noise("Trials", "trials", 20, 1, 10_000, whole=True)),
    (Layout("Events out of a total", (_OUTCOME, _ROW_TRIALS)), Summary.SUMS),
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
            "With and without the event",
            _CELLS,
            _arm_sizes,
            JointFlag("cells", tuple("ABCD"), "treated successes and failures, then control's"),
            is_contrast=True,
        ),
        Layout(
            "Events and arm sizes",
            _SIZES,
            joint=JointFlag("arm_sizes", ("A", "N1", "C", "N0"), "the same, with arm sizes"),
            is_contrast=True,
        ),
    ),
    Recipe(
        "treated_successes",
        0.3,
        0.5,
        Noise("Arm size", "treated_size", 50, 2, 1000, True, _control_arm),
    ),
    by_arm=(
        Layout("2x2 tables by arm", (_OUTCOME, _ROW_TRIALS), is_contrast=True),
        Summary.SUMS_BY_ARM,
    ),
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
            (value_role("Waiting time", "waits"),),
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
            (value_role("Failures (from 0)", "failures"),),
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
