"""A chart as PNG or SVG."""

import io
import textwrap
import threading
import warnings
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from cbd_core.errors import InputError
from cbd_core.report.charts.description import (
    Axis,
    Band,
    Bars,
    Chart,
    Density,
    Dots,
    Labels,
    Line,
    Mark,
    Panel,
    Row,
    Rule,
    Symbol,
)
from cbd_core.report.charts.labels import LABEL_SIZE
from cbd_core.report.charts.style import CAUTION, INK, MUTED, RULE
from cbd_core.report.drawing.fonts import fonts_for
from cbd_core.wording import letters_wide, printable

IMAGE_FORMATS = {"png": "image/png", "svg": "image/svg+xml"}
# Lengths are in inches.
WIDTH, LEFT, RIGHT, GUTTER = 11.0, 1.0, 0.25, 0.22
ABOVE_ROW, BELOW_ROW, LINE = 0.28, 0.62, 0.19
FONT_SIZE = 10.5
POINTS = 0.72  # in a pixel, of which there are 100 in an inch
_SYMBOLS = dict(zip(get_args(Symbol), "osD^v*X|", strict=True))
_DASHES = {
    "solid": (),
    "dot": (1, 1.4),
    "dash": (3, 1.6),
    "dashdot": (3, 1.2, 1, 1.2),
    "longdash": (6, 2),
    "longdashdot": (6, 1.5, 1, 1.5),
}
# For each place of a label: its offset in points, and how it is aligned.
_PLACES = {
    "right": ((5, 0), "left", "center"),
    "left": ((-5, 0), "right", "center"),
    "above": ((0, 4), "center", "bottom"),
    "below": ((0, -5), "center", "top"),
}
# Matplotlib keeps its options in one global, so figures are drawn one at a time.
_DRAWING = threading.Lock()


def image(chart: Chart, kind: str, title: str = "", credit: str = "") -> bytes:
    if kind not in IMAGE_FORMATS:
        raise InputError(f"The figure cannot be written as '{kind}'. Choose png or svg.")
    from matplotlib import style

    file, choice = io.BytesIO(), fonts_for(title + credit + chart.words)
    if kind == "png" and choice.missing:  # the letters of an SVG come from the viewer's fonts
        chart = replace(chart, notes=[*chart.notes, choice.message])
    families = {"font.family": [*(font.family for font in choice.fonts), "sans-serif"]}
    with _DRAWING, style.context(["default", _options(), families]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        unsigned = ("Date", "Creator", "Format", "Type") if kind == "svg" else ("Software",)
        figure = _Sheet(chart, title, credit).figure
        figure.savefig(file, format=kind, dpi=200, metadata=dict.fromkeys(unsigned))
    return file.getvalue()


def _options() -> dict[str, Any]:
    return {
        "font.sans-serif": ["Arial", "Helvetica", "DejaVu Sans"],
        "font.size": FONT_SIZE,
        "text.parse_math": False,
        "text.color": INK,
        "svg.fonttype": "none",
        "svg.hashsalt": "cbd",
        "axes.edgecolor": "#B9BFC7",
        "axes.labelcolor": MUTED,
        "axes.axisbelow": True,
        **{f"axes.spines.{side}": False for side in ("top", "right", "left")},
        **{f"{axis}tick.color": MUTED for axis in "xy"},
        **{f"{axis}tick.labelsize": FONT_SIZE - 1 for axis in "xy"},
        "ytick.left": False,
        "grid.color": RULE,
    }


def _wrapped(text: str, width: int, most_lines: int | None = None) -> list[str]:
    return textwrap.wrap(printable(text), width, max_lines=most_lines, placeholder="…")


class _Sheet:
    """Lays the chart out from the top down, in inches."""

    def __init__(self, chart: Chart, title: str, credit: str) -> None:
        from matplotlib.figure import Figure

        self.chart, self.count = chart, max(len(row.panels) for row in chart.rows)
        named = [
            text for row in chart.rows for _, p in row.drawn for text in (p.y.ticks or {}).values()
        ]
        self.left = LEFT + 0.07 * max(map(letters_wide, named), default=0)
        self.legend: dict[str, Any] = {}
        titles, notes = _wrapped(title, 80, 3), [*chart.notes, f"Data: {credit}" * bool(credit)]
        notes = [line for text in notes for line in _wrapped(text, 160)]
        start = 0.4 if chart.stamp else 0.15
        top = start + 0.33 * len(titles) + 0.3 * bool(chart.headings)
        rows = sum(row.height / 100 + ABOVE_ROW + BELOW_ROW for row in chart.rows)
        self.height = top + rows + 0.42 + LINE * (len(notes) + (not chart.headings))
        self.figure: Any = Figure((WIDTH, self.height))

        if chart.stamp:
            self._text(0.3, 0.13, chart.stamp, size=12, weight="bold", color=CAUTION, ha="left")
        self._text(0.3, start, "\n".join(titles), size=17, weight="bold", ha="left")
        self._headings(top)
        for row in chart.rows:
            self._row(row, top + ABOVE_ROW)
            top += ABOVE_ROW + row.height / 100 + BELOW_ROW
        if self.legend:
            place: dict[str, Any] = {
                "loc": "upper center",
                "bbox_to_anchor": (0.5, 1 - (top - 0.05) / self.height),
            }
            names = list(map(printable, self.legend))
            self.figure.legend(
                self.legend.values(), names, ncols=4, handlelength=3, frameon=False, **place
            )
        lowest = self.height - 0.08 - LINE * len(notes)
        self._text(0.3, lowest, "\n".join(notes), size=9, color=MUTED, ha="left")

    def _text(self, x: float, down: float, text: str, **options: Any) -> None:
        options = {"ha": "center", "va": "top", **options}
        self.figure.text(x / WIDTH, 1 - down / self.height, text, **options)

    def _span(self, index: int, row: Row) -> tuple[float, float]:
        """A panel's left edge and its width."""
        gutter = GUTTER if row.shares("y") else LEFT
        width = (WIDTH - self.left - RIGHT + gutter) / self.count - gutter
        return self.left + index * (width + gutter), width

    def _headings(self, down: float) -> None:
        size = FONT_SIZE + (self.count < 5) * 2 - (self.count > 5)
        for index, heading in enumerate(self.chart.headings):
            left, width = self._span(index, self.chart.rows[0])
            self._text(
                left + width / 2,
                down - 0.03,
                heading.title,
                size=size,
                weight="bold",
                va="baseline",
            )
            if heading.failure:
                lines = _wrapped(heading.failure, int(15 * width), 18)
                self._text(left + width / 2, down + ABOVE_ROW, "\n".join(lines), size=9)

    def _row(self, row: Row, top: float) -> None:
        height = row.height / 100
        for place, (index, panel) in enumerate(row.drawn):
            left, width = self._span(index, row)
            box = (left, self.height - top - height, width, height)
            axes = self.figure.add_axes(tuple(np.divide(box, (WIDTH, self.height) * 2)))
            for mark in panel.marks:
                self.legend[mark.name] = _draw(axes, mark, panel)
            self.legend.pop("", None)
            axes.set(xscale="log" if panel.x.log else "linear", xlim=panel.x.limits)
            axes.set(yscale="log" if panel.y.log else "linear", ylim=panel.y.limits)
            _tick(axes.xaxis, panel.x, width, 0.075)
            _tick(axes.yaxis, panel.y, height, 0.0)
            if place and row.shares("y"):
                axes.tick_params(labelleft=False)
            else:
                axes.set_ylabel("\n".join(_wrapped(panel.y.title, int(15 * height), 2)))
            axes.set_xlabel("" if row.shares("x") else printable(panel.x.title))
            axes.set_title(" · ".join(panel.caption), size=FONT_SIZE - 1, color=MUTED, pad=4)
            corner = {"ha": "right", "va": "top", "size": FONT_SIZE - 2, "color": MUTED}
            axes.text(1, 1, panel.corner, transform=axes.transAxes, **corner)
        if row.shares("x"):
            label = "".join(_wrapped(row.label, 130, 1))
            self._text((self.left + WIDTH - RIGHT) / 2, top + height + 0.32, label, color=MUTED)


def _draw(axes: Any, mark: Mark, panel: Panel) -> Any:
    from matplotlib.colors import LinearSegmentedColormap, to_rgba

    look = {"color": mark.colour, "alpha": mark.opacity}
    match mark:
        case Rule():
            return _draw(axes, mark.as_line(panel.y), panel)
        case Line():
            return axes.plot(
                mark.x, mark.y, lw=POINTS * mark.width, dashes=_DASHES[mark.dash], **look
            )[0]
        case Band():
            return axes.fill_between(mark.x, mark.lower, mark.upper, lw=0, **look)
        case Bars():
            bars = axes.bar(mark.x, mark.y, mark.fill * mark.step, lw=0, **look)
            if mark.texts:
                axes.bar_label(bars, mark.texts)
            return bars
        case Labels():
            for x, y, text, side in zip(mark.x, mark.y, mark.texts, mark.places, strict=True):
                offset, across, down = _PLACES[side]
                where = {"textcoords": "offset points", "ha": across, "va": down}
                axes.annotate(
                    printable(text), (x, y), offset, size=0.66 * LABEL_SIZE, **where, **look
                )
            return None
        case Dots():
            stroked = mark.hollow and mark.symbol != "line-ns"
            look |= {"facecolors": "none"} if stroked else {}
            area, many = (POINTS * np.asarray(mark.size)) ** 2, len(mark.x) >= 600
            return axes.scatter(
                mark.x,
                mark.y,
                area,
                marker=_SYMBOLS[mark.symbol],
                lw=mark.hollow * 0.9,
                rasterized=many,
                **look,
            )
    assert isinstance(mark, Density)
    fade = LinearSegmentedColormap.from_list("", [to_rgba(mark.colour, a) for a in (0, 1)])
    place = {"extent": (*panel.x.limits, *panel.y.limits), "origin": "lower", "aspect": "auto"}
    return axes.imshow(mark.shades, fade, vmin=0, vmax=1, zorder=1, **place)


def _tick(axis: Any, wanted: Axis, length: float, letter_width: float) -> None:
    """As many round ticks as have room for their labels."""
    from matplotlib.ticker import MaxNLocator

    axis.set_visible(wanted.visible)
    axis.grid(wanted.grid)
    if wanted.ticks is not None:
        axis.set_ticks([], minor=True)
        axis.set_ticks(list(wanted.ticks), list(map(printable, wanted.ticks.values())))
        return
    low, high = sorted(wanted.limits)
    for count in (10, 8, 6, 5, 4, 3, 2):
        locator = MaxNLocator(count, steps=[1, 2, 4, 5, 10], min_n_ticks=2)
        ticks = np.array(locator.tick_values(low, high))
        room = length * (ticks[1] - ticks[0]) / (high - low)
        ticks[abs(ticks) < 1e-9 * (high - low)] = 0.0
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        labels = [f"{tick:,.12g}".replace("-", "−") + "%" * wanted.percent for tick in ticks]
        if room >= max(0.3, 0.1 + letter_width * max(map(len, labels), default=0)):
            break
    axis.set_ticks(ticks, labels)
