"""The constraints' targets and what the estimates achieve, in the page's units."""

import re
from math import prod

import pandas as pd

from cbd_core.analysis import METHODS, Result
from cbd_core.analysis.formula_units import Styles, as_shown, variable_key
from cbd_core.data.units.fit_scales import PLAIN, FitScale, in_units
from cbd_core.errors import InputError
from cbd_core.settings import Match
from cbd_core.stats.constraints.general.dimensions import dimensions_of
from cbd_core.stats.constraints.general.formulas import variable_names
from cbd_core.stats.constraints.matched import Attainment
from pages.parts.shared import show

_RAISED = str.maketrans("23456", "²³⁴⁵⁶")


def constraint_details(result: Result) -> None:
    styles = [result.style(j) for j in range(result.dimension)]
    rows = [
        (METHODS[key].title, *constraint_cells(row, styles), "Yes" if row.met else "No")
        for key, estimate in result.methods.items()
        for row in estimate.attainments
    ]
    if rows:
        show.table(
            pd.DataFrame(rows, columns=["Estimate", "Constraint", "Target", "Achieved", "Met"])
        )
        show.quiet(variable_key(result.units.names, styles))
    _stretch(result)
    for text in result.approximations:
        show.quiet(text)


def constraint_cells(row: Attainment, styles: Styles) -> tuple[str, str, str]:
    """Its name, target and achievement. A saved row has only its name to say what it is."""
    name, numbers, style, unit = row.constraint, [row.target, row.achieved], PLAIN, ""
    by_name = dict(zip(variable_names(len(styles)), styles, strict=True))
    if typed := re.fullmatch(r"(Share with|Mean of) (.+)", name):
        name = f"{typed[1]} {as_shown(Match(function=typed[2]), styles)}"
        if typed[1] == "Share with":
            style = in_units(100, after="%")
        else:
            style, unit = _of_mean(typed[2], styles)
        unit = unit or style.per
    elif name.startswith("Variance of "):
        own = by_name[name.removeprefix("Variance of ")]
        name, unit = name.replace("Variance", "Standard deviation"), own.suffix
        style, numbers = in_units(own.factor, own.before), [max(n, 0) ** 0.5 for n in numbers]
    else:
        powers = re.findall(r"\b([xyz]\d?)(?:\^(\d))?\b", name)
        factors = [by_name[variable] for variable, power in powers for _ in range(int(power or 1))]
        style, unit = in_units(prod(each.factor for each in factors)), _of_product(factors)
    target, achieved = (style.exactly(number + 0.0) + unit for number in numbers)
    return name, target, achieved


def _of_mean(formula: str, styles: Styles) -> tuple[FitScale, str]:
    """How the average of a formula is written, and any words that follow it."""
    try:
        own, _ = dimensions_of(formula, len(styles), styles[0].to_shown)
    except InputError:  # a caller's own function
        return PLAIN, ""
    used = [styles[j] for j in own.coordinates]
    if not own.power:
        return PLAIN, ""
    if used[0].shown_as:
        return (used[0], f" as a {used[0].unit}") if own.is_estimate else (PLAIN, used[0].suffix)
    if own.power == 1 and all(style is used[0] for style in used):
        return used[0], ""
    return PLAIN, "" if all(style.factor == 1 for style in used) else ", from plain numbers"


def _of_product(factors: Styles) -> str:
    if factors[0].shown_as:
        return factors[0].suffix
    units = [f"({each.unit})" if each.per else each.suffix.strip() or each.unit for each in factors]
    raised = [
        unit + (str(units.count(unit)).translate(_RAISED) if units.count(unit) > 1 else "")
        for unit in dict.fromkeys(filter(None, units))
    ]
    return f" {' × '.join(raised)}" if raised else ""


def _stretch(result: Result) -> None:
    if (matrix := result.transport_matrix) is None:
        return
    if result.dimension == 1:
        where = result.style().suffix if result.style().shown_as else ""
        show.text(
            "The variance constraint multiplies each Bayes estimate's distance from the mean "
            f"by {matrix[0, 0]:.3f}{where}."
        )
        return
    show.text(
        "The variance constraint multiplies each unit's offset from the mean by this matrix"
        f"{', in standardised coordinates' if result.settings.standardise else ''}. "
        "Of all maps that give the target covariance, it moves the estimates least. "
        "Diagonal entries above 1 stretch a coordinate; the others lean one coordinate "
        "on another."
    )
    names = result.units.names
    cells = [
        [name, *(f"{entry:.3f}" for entry in row)] for name, row in zip(names, matrix, strict=True)
    ]
    show.table(pd.DataFrame(cells, columns=["Matrix", *names]))
