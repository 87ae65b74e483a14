"""The units of the numbers in a formula. Its variables are always on the scale of the fit."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cbd_core.analysis.amounts import Amount
from cbd_core.data.units import Units
from cbd_core.data.units.fit_scales import FitScale
from cbd_core.data.units.styles import style_of, usual_style
from cbd_core.errors import InputError
from cbd_core.settings import GeneralSettings, Match
from cbd_core.stats.arrays import Array, evenly_spaced, per_coordinate
from cbd_core.stats.constraints.general.dimensions import Term, dimensions_of
from cbd_core.stats.constraints.general.formulas import NUMBER, SHARE, constant, variable_names

Styles = Sequence[FitScale]  # by coordinate


def styles_of(units: Units, chosen: str = "auto") -> list[FitScale]:
    return [style_of(units, j, chosen) for j in range(len(units.names))]


def _terms(match: Match, count: int, undoing: str = "") -> list[Term]:
    """With their places in `str(match)`. A faulty formula has none, and is refused when used."""
    try:
        own, terms = dimensions_of(match.function, count, undoing)
    except InputError:
        return []
    if match.target is not None and own.power:
        start = len(f"{match.function} = ")
        terms.append(Term(start, str(match)[start:], own))
    return terms


def _rewritten(match: Match, count: int, write: Callable[[Term], str], undoing: str = "") -> Match:
    match = match.changed(function=match.function.strip())
    text = str(match)
    for term in reversed(_terms(match, count, undoing)):
        text = text[: term.start] + write(term) + text[term.start + len(term.text) :]
    if text == str(match):
        return match
    return Match(function=text) if match.target is None else Match.from_text(text)


def _is_bare(term: Term) -> bool:
    return bool(re.fullmatch(rf"[-+−]?\s*{NUMBER}", term.text))


def _style(term: Term, styles: Styles) -> FitScale | None:
    """None where the term is set against coordinates that are written differently."""
    first, *others = (styles[j] for j in term.dimension.coordinates)
    return first if all(other is first for other in others) else None


def _is_value(term: Term, style: FitScale) -> bool:
    """Whether it is written as an estimate is. A difference of logarithms is not."""
    return term.dimension.is_estimate if style.shown_as else term.dimension.power == 1


def _whole(units: Units, coordinate: int) -> float | None:
    """What 100% is on the scale of the fit, if the data tell."""
    if per := units.columns.get("per"):
        size = per[min(coordinate, len(per) - 1)]
        return None if isinstance(size, str) else size
    if units.data.discrete or units.layout.scale.shown_as:
        return 1.0
    if usual_style(units, coordinate) == "%":
        return 100.0
    some = units.data.take(evenly_spaced(len(units.data), 5000)).raw()[:, coordinate]
    return 1.0 if np.quantile(abs(some), 0.9) <= 1 else None


def _in_wholes(match: Match, wholes: Sequence[float | None]) -> Match:
    """With plain numbers for such as 17%, which is 17 where the values are percentages already."""

    def write(term: Term) -> str:
        first, *others = (wholes[j] for j in term.dimension.coordinates)
        if not (term.dimension.power and SHARE.search(term.text)):
            return term.text
        if first is None or any(other != first for other in others):
            raise InputError(
                f"In the formula '{match}', '{term.text}' is unclear, because the data do not say "
                "what these values are a share of. Write a plain number, in the data's own units."
            )
        return SHARE.sub(lambda share: f"{constant(share[0]) * first:.15g}", term.text)

    return _rewritten(match, len(wholes), write)


def on_fit_scale(settings: GeneralSettings, units: Units) -> GeneralSettings:
    """With formulas that the parser, which knows nothing of the data, will read rightly."""
    if not any(SHARE.search(str(text)) for text in (*settings.functions, *settings.support)):
        return settings
    wholes = [_whole(units, j) for j in range(len(units.names))]
    if set(wholes) == {1}:
        return settings
    return settings.changed(
        functions=[_in_wholes(match, wholes) for match in settings.functions],
        support=[_in_wholes(Match(function=text), wholes).function for text in settings.support],
    )


def as_shown(match: Match, styles: Styles) -> Match:
    """With its bare numbers in the page's units, so that `as_typed` gives it the same meaning."""

    def write(term: Term) -> str:
        style = _style(term, styles)
        if style is None or not (_is_bare(term) and _is_value(term, style)):
            return term.text
        return style.in_formula(float(f"{style.shown(term.value):.{6 if style.shown_as else 12}g}"))

    return _rewritten(match, len(styles), write, styles[0].to_shown)


def as_typed(match: Match, units: Units, styles: Styles) -> Match:
    """A formula from a page, whose bare numbers are in that page's units, or else refused."""
    curved = styles[0]
    if curved.shown_as and re.search(rf"\b{curved.to_fit}\s*\(\s*[xyz]", match.function, re.I):
        raise InputError(
            f"In '{match}', x is already {curved.variable}. Leave {curved.to_fit} out."
        )

    def write(term: Term) -> str:
        style, is_estimate = _style(term, styles), term.dimension.is_estimate
        if style is not None and _is_bare(term) and _is_value(term, style):
            if is_estimate:
                Amount.value(units, style).fitted(term.value)
            return style.in_formula(term.value)
        if not _is_clear(term, [styles[j] for j in term.dimension.coordinates]):
            raise InputError(_unclear(match, term, style))
        if style is not None and style.factor != 1 and is_estimate:
            Amount.value(units, style).fitted(style.shown(term.value))
        return term.text

    for sign in {style.before for style in styles if style.before}:
        match = Match.from_text(str(match).replace(sign, ""))
    match = _rewritten(match, len(styles), write, curved.to_shown)
    # The user may have chosen to show percentages where the data alone would not tell.
    own = [_whole(units, j) for j in range(len(styles))]
    shown = [
        100 / style.factor if style.after else 1.0 if style.per else whole
        for style, whole in zip(styles, own, strict=True)
    ]
    return match if shown == own and None not in own else _in_wholes(match, shown)


def _is_clear(term: Term, styles: Styles) -> bool:
    """Whether it means the same to someone who thinks in the page's units as to the parser."""
    power = term.dimension.power
    if term.value == 0 and not np.isnan(power):
        return True
    if styles[0].shown_as:
        return term.text.lower().lstrip("-−").startswith(styles[0].to_fit)
    return all(style.factor == 1 for style in styles) or not power or bool(SHARE.search(term.text))


def _unclear(match: Match, term: Term, style: FitScale | None) -> str:
    start = f"In '{match}', '{term.text}' could be meant on two scales"
    if style is not None and style.shown_as:
        return (
            f"{start}: the page shows {style.shown_as}, but x is {style.variable}. Write "
            f"{style.to_shown}(x) for the {style.unit} itself, or write the number as "
            f"{style.in_formula(style.example)}."
        )
    example = style.in_formula(style.example) if style else "5% or 5 per 1,000"
    return (
        f"{start}: the page's, or that of the plain numbers behind it. Give it a unit, as in "
        f"{example}, or under More choose to show plain numbers."
    )


def variable_key(names: Sequence[str], styles: Styles, on_page: bool = True) -> str:
    """What each variable of a formula stands for, and in what."""
    parts = []
    for variable, name, style in zip(variable_names(len(names)), names, styles, strict=True):
        measured = f", as {style.variable}" if style.variable else ""
        if on_page and style.factor != 1:  # where the numbers carry their units
            measured = f",{style.per}" if style.per else ", as a percentage"
        parts.append(f"{variable} is the estimate for {name}{measured}")
    return "; ".join(parts) + "."


def scale_slips(settings: GeneralSettings, units: Units, bayes: Array) -> Iterator[str]:
    """Cautions about bare numbers that look meant for the pages' scale, not for the fit's."""
    styles, scale = styles_of(units), units.data.scale
    for match in (*settings.functions, *(Match(function=text) for text in settings.support)):
        for term in _terms(match, len(styles)):
            if term.dimension.is_estimate and _is_bare(term):
                j, value = min(term.dimension.coordinates), term.value
                if _looks_shown(value, styles[j], bayes[:, j], scale.upper):
                    yield _slip(f"'{match}'", value, styles[j], styles[j].in_formula(value))
    uppers = per_coordinate(settings.upper, len(styles), -np.inf, "upper")
    for upper, style in zip(uppers, styles, strict=True):
        if upper > scale.upper and style.factor != 1:
            yield _slip("the upper bound", upper, style, f"{style.fitted(upper):g}")


def _looks_shown(value: float, style: FitScale, estimates: Array, most: float) -> bool:
    if style.shown_as:
        return value != 0 and style.valid[0] < value < style.valid[1]
    is_far = estimates.max() < value < most and estimates.min() <= value / style.factor
    return style.factor != 1 and (is_far or value > most)


def _slip(where: str, value: float, style: FitScale, remedy: str) -> str:
    means, meant = style.in_words(style.shown(value)), style.in_words(value)
    return f"In {where}, {value:g} stands for {means}. For {meant}, write {remedy}."
