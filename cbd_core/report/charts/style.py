"""One look for every chart."""

from dataclasses import dataclass
from typing import Any

# From the Okabe-Ito palette, darkened where needed for 3:1 contrast on light and on dark pages.
COLOURS = {
    "raw": "#7C8591",
    "bayes": "#1F7FC1",
    "variance": "#C98400",
    "distribution": "#009E73",
    "general": "#C46A9E",
    "conditional": "#D55E00",
    "conditional-distribution": "#8A6FD1",
}
# So that overlaid lines differ by more than colour.
DASHES: dict[str, Any] = {
    "raw": "dot",
    "bayes": "solid",
    "variance": "dash",
    "distribution": "dashdot",
    "general": "longdash",
    "conditional": "longdashdot",
    "conditional-distribution": "dash",
}


SYMBOLS: dict[str, Any] = dict(
    zip(
        COLOURS,
        ("square", "circle", "triangle-up", "diamond", "star", "x", "triangle-down"),
        strict=True,
    )
)
# By the word for a call. Until the direction is known, neither side may look like a warning.
CALL_COLOURS = {
    "higher": COLOURS["bayes"],
    "lower": COLOURS["bayes"],
    "better": "#1F7FC1",
    "worse": "#D55E00",
    "unclear": "#7C8591",
}
# These are for a light page. The ink is for text, and for the true or estimated distribution.
INK, MUTED, TRUTH, PAPER, RULE = "#1B2430", "#566070", "#4A566A", "#FFFFFF", "#E3E6EA"
ACCENT, CAUTION = "#1565A0", "#8A5A00"  # for text
WORSE = "#B34700"  # for text, where ACCENT stands for better
_ON_DARK = {INK: "#E8ECF1", MUTED: "#A9B2BE", TRUTH: "#AEB9C8", PAPER: "#11161D"}
_ON_DARK |= {CAUTION: "#F0B849", WORSE: "#F59356", ACCENT: "#4DA3E8"}


@dataclass(frozen=True)
class Look:
    dark: bool = False
    font_size: int = 13
    width: int = 1000  # of the page, in pixels

    def colour(self, on_light: str) -> str:
        return _ON_DARK.get(on_light, on_light) if self.dark else on_light
