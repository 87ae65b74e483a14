"""The words that go with a presented result. All of it is plain text that may quote the user."""

import re
from dataclasses import dataclass

import numpy as np

from cbd_core.analysis import METHODS, Result
from cbd_core.report.findings import range_name
from cbd_core.wording import listed

CITATION = (
    "Adam Quinn Jaffe, Nikolaos Ignatiadis and Bodhisattva Sen, “Constrained Denoising, Empirical "
    "Bayes, and Optimal Transport”, arXiv:2506.09986."
)
UNCONFIRMED = "Unconfirmed reading"
MOST_NAMED = 8  # rows named for each reason
MOST_REASONS = 12


@dataclass(frozen=True)
class SetAside:
    reason: str
    count: int
    examples: str


def stamp(result: Result) -> str:
    """What every page of a document and every chart must carry, if anything."""
    return UNCONFIRMED if result.is_unconfirmed else ""


def short_name(name: str, width: int = 24) -> str:
    """Long names often differ only in their last letters, so the middle goes."""
    tail = 2 * width // 5
    return name if len(name) <= width else f"{name[: width - tail - 1]}…{name[-tail:]}"


def byline(result: Result, source_name: str) -> str:
    faulty = result.n_set_aside - result.units.unwanted
    aside = f", with {faulty:,} set aside" if faulty else ""
    subject = result.settings.display.subject or listed(
        [*map(result.axis_label, range(result.dimension))]
    )
    subject += result.units.scope
    return f"{subject}. {result.n_used:,} {result.unit_name} from {source_name}{aside}."


def without_flags(caution: str) -> str:
    return caution.partition("\nFor ")[0]


def first_sentence(caution: str) -> str:
    """The trouble, without its remedy."""
    return re.split(r"(?<=[a-z0-9)%'’”]\.) (?=[A-Z])", without_flags(caution), maxsplit=1)[0]


def histogram_key(result: Result, coordinate: int, is_raw: bool) -> str:
    unsure = " The shape is uncertain: anything within the grey bounds could be right."
    key = f"Bars show how the {result.unit_name} spread "
    if is_raw:
        key += "by their raw values, and the dark curve where their true values probably lie."
    else:
        key += "with chance taken out. They describe the whole set, not any one of them."
    return key + unsure * bool(result.whole_set(coordinate).doubt)


def figure_key(result: Result) -> str:
    """How to read the figure."""
    view, units = result.settings.display.view, f"{result.n_used:,} {result.unit_name}"
    marks = {
        "panels": f"Bars show how the {units} spread under each estimate",
        "overlay": f"Lines show how the {units} spread under each estimate",
        "cumulative": f"Lines show the share of the {units} at or below each value",
    }[view]
    references = listed([line.title for line in result.lines])
    band = f", with its {range_name(result)} shaded" * (result.model is not None)
    lines = "upright dashed line marks" if result.dimension == 1 else "upright dashed lines mark"
    curve = f"the dark curve is the estimated distribution of the true values{band}"
    key = f"{marks}; {curve}, and the {lines} "
    if view == "panels" and result.dimension > 1:
        return f"The top row plots two coordinates against each other. {key}{references}."
    return f"{key}{references}."


def remarks(result: Result) -> list[str]:
    return [
        f"{METHODS[key].title}: {text}"
        for key, estimate in result.methods.items()
        for text in estimate.remarks
    ]


def set_aside(result: Result) -> list[SetAside]:
    """The rows that did not inform the fit, by reason, the commonest first."""
    units = result.units
    unused = np.ones(len(units.frame), dtype=bool)
    unused[units.used] = False
    rows = np.flatnonzero(unused)
    codes, reasons = units.notes.iloc[rows].factorize()
    order = np.argsort(-np.bincount(codes), kind="stable")
    parts = [(str(reasons[code]), rows[codes == code]) for code in order[:MOST_REASONS]]
    if len(order) > MOST_REASONS:
        parts.append(("Other reasons", rows[np.isin(codes, order[MOST_REASONS:])]))
    found = []
    for reason, among in parts:
        names = units.labels(among[:MOST_NAMED])
        more = [f"{len(among) - len(names):,} more"] * (len(among) > len(names))
        found.append(SetAside(reason, len(among), listed([*names, *more])))
    return found
