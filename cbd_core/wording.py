"""Numbers, names and lists as people read them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence


def number(value: float, scale: float | None = None) -> str:
    """Three significant digits of `scale`, which defaults to the value itself."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite"
    size = abs(scale or 0.0) if math.isfinite(scale or 0.0) else 0.0
    size = size or abs(value)
    if size == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(float(f"{size:.3g}")))
    if decimals > 8 or abs(value) >= 1e12:
        return f"{value:.4g}"
    decimals = max(decimals, 0)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def nice_step(rough: float, multiples: Sequence[float] = (1, 2, 2.5, 4, 5, 10)) -> float:
    power = 10.0 ** math.floor(math.log10(rough))
    return power * min(multiples, key=lambda each: abs(math.log(each * power / rough)))


def percent(share: float) -> str:
    """Never rounds a share that is not 0 or 1 to either."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{share:.1%}" if 0 < min(share, 1 - share) < 0.095 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: str, most: int = 60) -> str:
    text = " ".join(text.split())
    return f"'{text}'" if len(text) <= most else f"'{text[: most - 1]}…'"


def listed(items: Sequence[str], joiner: str = "and") -> str:
    return ", ".join(items[:-1]) + f" {joiner} " * (len(items) > 1) + "".join(items[-1:])


def joined(names: Iterable[object], joiner: str = "and", most: int = 6) -> str:
    """Quoted and cut short, as in: 'a', 'b' and 3 more."""
    items = [quoted(str(name)) for name in names]
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1:,} more"]
    return listed(items, joiner)


def span(ends: Iterable[str], lead: str = "", alone: str = "") -> str:
    """Two numbers as a range, or as one number where they read the same."""
    distinct = list(dict.fromkeys(ends))
    return (lead if len(distinct) > 1 else alone) + " to ".join(distinct)


def in_quotes(names: Iterable[str]) -> str:
    """Whole, and with printer's quotes, for formal text."""
    return listed([f"“{name}”" for name in names])


def inequalities(names: Sequence[str], lower: Iterable[float], upper: Iterable[float]) -> list[str]:
    """One for each name that has a finite bound."""
    return [
        f"{low:g} ≤ " * math.isfinite(low) + name + f" ≤ {high:g}" * math.isfinite(high)
        for name, low, high in zip(names, lower, upper, strict=True)
        if math.isfinite(low) or math.isfinite(high)
    ]


def printable(text: str) -> str:
    """On one line, and without the characters that XML forbids."""
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]+", " ", text)


def letters_wide(text: str) -> int:
    """Chinese and Japanese letters take the room of two."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)
