"""How a field writes its values, and what it calls its units. Downloads follow neither."""

import re

import numpy as np

from cbd_core.data.tables.table import as_text
from cbd_core.data.units.fit_scales import PLAIN, RATIOS, FitScale, in_units
from cbd_core.data.units.units import Units
from cbd_core.stats.arrays import evenly_spaced
from cbd_core.stats.likelihoods import LOG, LOGIT

_BASES = {1000: "1,000", 100_000: "100,000", 1_000_000: "million"}
# By their names in the settings: the title of each, and how it is written.
STYLES: dict[str, tuple[str, FitScale]] = {
    "plain": ("Plain numbers", PLAIN),
    "percent": ("Percentages: 0.3 as 30%", in_units(100, after="%")),
    "%": ("Percentages: 30 as 30%", in_units(after="%")),
    **{f"per {n}": (f"Per {text}", in_units(n, per=f" per {text}")) for n, text in _BASES.items()},
    "ratio": ("Ratios, from logarithms", RATIOS),
    **{sign: (f"Currency: {sign}", in_units(before=sign)) for sign in "$€£¥₹"},
}
_CODES = {"usd": "$", "dollars": "$", "eur": "€", "euros": "€", "gbp": "£", "jpy": "¥", "inr": "₹"}
_NOUNS = re.compile(
    r"\b(school|hospital|clinic|store|shop|segment|player|team|county|district|region|state|area|"
    r"country|city|town|study|trial|experiment|test|variant|gene|star|product|customer|branch|"
    r"site|teacher|doctor|surgeon|provider|ward|centre|center|company|firm|fund|tract|patient|"
    r"batter|pitcher|route|campaign|facility|plant|machine|seller|agent|class|lab|office)\b"
)
_EFFECTS = re.compile(
    r"\b(effect|beta|betahat|coef|coefficient|diff|difference|change|uplift|yi|smd|"
    r"log2? ?(fc|fold|or|rr|hr|odds))\b"
)
_EXPECTED = re.compile(r"\b(expected|predicted)\b")


def _words(name: object) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))).lower()


def usual_style(units: Units, coordinate: int) -> str:
    data, name = units.data, units.names[coordinate]
    if data.scale is LOGIT:
        return "percent"
    if data.discrete and data.scale is not LOG:
        return "ratio"  # counts with a log-odds ratio behind them
    some = data.take(evenly_spaced(len(data), 5000)).raw()[:, coordinate]
    if data.discrete and data.known and "per" not in units.columns and 0 < some.mean() < 0.1:
        base = next((n for n in _BASES if n * some.mean() >= 2), max(_BASES))
        return f"per {base}"
    if name not in units.table.columns or data.discrete:
        return "plain"
    cells = " ".join(as_text(units.table.frame[name].iloc[:50]))
    if "%" in cells + name or re.search(r"\b(percent|percentage|pct)\b", _words(name)):
        return "%" if abs(some).max() > 1 or "%" in cells else "plain"
    signs = [sign for sign in STYLES if len(sign) == 1 and sign in cells + name]
    signs += [_CODES[word] for word in _words(name).split() if word in _CODES]
    return signs[0] if signs else "plain"


def style_of(units: Units, coordinate: int, chosen: str) -> FitScale:
    """A layout that is fitted on a scale of its own keeps that."""
    if units.layout.scale is not PLAIN:
        return units.layout.scale
    return STYLES[usual_style(units, coordinate) if chosen == "auto" else chosen][1]


def _entry(units: Units, role: str, coordinate: int) -> str | float:
    """A role's column or number, which is 1 where it has neither."""
    entries = units.columns.get(role) or (1.0,)
    return entries[min(coordinate, len(entries) - 1)]


def scale_name(units: Units, coordinate: int, style: FitScale) -> str:
    """What one coordinate of a download is measured in."""
    data, scale = units.data, units.layout.scale
    quantity = units.layout.quantity or units.measurement.quantity
    if scale.shown_as:
        return f"{quantity} (posterior_sd is{scale.suffix})"
    if data.scale is LOGIT:
        return "proportion, 0 to 1"
    if data.discrete and data.scale is LOG and data.known:
        exposure, per = (_entry(units, role, coordinate) for role in ("exposure", "per"))
        if exposure == per == 1:
            return "mean count"
        amount = per if isinstance(per, str) else f"{per:,.10g}"
        return f"rate per {amount} of {exposure if isinstance(exposure, str) else 'exposure'}"
    if quantity != "value":
        return quantity
    return "log-ratio" if style is RATIOS else f"same as {units.names[coordinate]}"


def usual_unit_name(units: Units) -> str:
    """In the plural, where the column that names the units says what they are."""
    columns = units.settings.grouping.by or (units.settings.label,)
    found = _NOUNS.findall(_words(columns[0])) if len(columns) == 1 else []
    if not found:
        return "units"
    return re.sub(r"y$", "ie", found[-1]) + "e" * found[-1].endswith(("ch", "ss")) + "s"


def is_named_as_effect(units: Units, coordinate: int) -> bool:
    """Effects may all have one sign, and then only their name tells them from levels."""
    words = _words(units.names[coordinate])
    is_ratio = re.search(r"\b(fold|ratio|or|rr|hr)\b", words) and "log" not in words
    return bool(_EFFECTS.search(words)) and not is_ratio


def expected_ratio(units: Units, coordinate: int) -> float | None:
    """The value that means "as many as expected", if that is what the counts come with."""
    data = units.data
    if not (data.discrete and data.scale is LOG and "exposure" in units.columns):
        return None
    exposure, per = (_entry(units, role, coordinate) for role in ("exposure", "per"))
    if not isinstance(exposure, str) or isinstance(per, str):
        return None
    sizes = data.known[0][:, coordinate] * per
    ratio = (units.weights @ data.observed[:, coordinate]) / (units.weights @ sizes)
    # Expected numbers are made to add up to the observed ones, unless these units are a selection.
    slack = 0.15 if (sizes.round(6) % 1 > 0).any() else 0.02
    is_named = _EXPECTED.search(_words(exposure)) and 0.1 < ratio < 10
    return float(per) if is_named or abs(ratio - 1) < slack else None


def adds_up_to_expected(units: Units) -> bool:
    """The test by which settings of version 2 put the line at 1."""
    data = units.data
    if not (data.discrete and data.scale is LOG and data.known):
        return False
    ratio = (units.weights @ data.observed) / (units.weights @ data.known[0])
    return bool(np.all(abs(ratio - 1) < 0.15) and (data.known[0] % 1 > 0).any())
