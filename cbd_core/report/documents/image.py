"""The figure as PNG or SVG, drawn from the same numbers as the screen."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from cbd_core.analysis import Result
from cbd_core.errors import InputError
from cbd_core.report.charts import scene as parts
from cbd_core.report.charts.binning import HistogramRow
from cbd_core.report.charts.clouds import CloudRow
from cbd_core.report.charts.scene import Column, Scene
from cbd_core.report.charts.style import DASHES, Look
from cbd_core.report.findings import LATENT_TITLE
from cbd_core.report.words import printable

IMAGE_FORMATS = {"png": "image/png", "svg": "image/svg+xml"}
INK, MUTED, RULE = Look().ink, Look().muted, "#E3E6EA"
# Lengths are in inches.
WIDTH, LEFT, RIGHT, GUTTER = 11.0, 1.0, 0.25, 0.22
ABOVE_ROW, BELOW_ROW, LINE = 0.28, 0.62, 0.19
FONT_SIZE = 10.5
_DASHES = {
    "solid": (),
    "dot": (1, 1.4),
    "dash": (3, 1.6),
    "dashdot": (3, 1.2, 1, 1.2),
    "longdash": (6, 2),
    "longdashdot": (6, 1.5, 1, 1.5),
}
# Later ones supply the letters that earlier ones lack.
_FONTS = (
    *("Arial", "Liberation Sans", "DejaVu Sans", "Arial Unicode MS"),
    *("Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI"),
)
# Matplotlib keeps its options in one global, so figures are drawn one at a time.
_DRAWING = threading.Lock()


def figure_image(result: Result, kind: str, title: str = "", credit: str = "") -> bytes:
    """`title` stands in where the settings have none."""
    return draw(Scene.of(result), kind, result.settings.display.title or title, credit)


def draw(scene: Scene, kind: str, title: str = "", credit: str = "") -> bytes:
    if kind not in IMAGE_FORMATS:
        raise InputError(f"The figure cannot be written as '{kind}'. Choose png or svg.")
    from matplotlib import style

    file = io.BytesIO()
    with _DRAWING, style.context(["default", _options()]), warnings.catch_warnings():
        if kind == "svg":  # its letters come from the viewer's fonts
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
        unsigned = ("Date", "Creator", "Format", "Type") if kind == "svg" else ("Software",)
        figure = _Sheet(scene, title, credit).figure
        figure.savefig(file, format=kind, dpi=200, metadata=dict.fromkeys(unsigned))
    return file.getvalue()


@cache
def _options() -> dict[str, Any]:
    from matplotlib.font_manager import get_font_names

    installed = set(get_font_names())
    return {
        "font.family": [*(name for name in _FONTS if name in installed), "sans-serif"],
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
    """Lays the figure out from the top down, in inches."""

    def __init__(self, scene: Scene, title: str, credit: str) -> None:
        from matplotlib.figure import Figure

        self.scene, self.side_by_side = scene, scene.view == "panels"
        count = len(scene.columns) if self.side_by_side else 1
        self.panel_width = (WIDTH - LEFT - RIGHT + GUTTER) / count - GUTTER
        self.legend: dict[str, Any] = {}
        titles, notes = _wrapped(title, 80, 3), _wrapped(f"Data: {credit}" * bool(credit), 160)
        if not self.side_by_side:
            failed = (f"{own.title}: {own.failure}" for own in scene.columns if own.failure)
            notes = [*(line for text in failed for line in _wrapped(text, 160)), *notes]
        heights = [self._row_height(row) for row in scene.rows]
        top = 0.15 + 0.33 * len(titles) + 0.3 * self.side_by_side
        bottom = 0.12 + 0.3 * self.side_by_side + LINE * len(notes)
        self.height = top + sum(heights) + (ABOVE_ROW + BELOW_ROW) * len(heights) + bottom
        self.figure: Any = Figure((WIDTH, self.height))

        self._text(0.3, 0.15, "\n".join(titles), size=17, weight="bold", ha="left")
        if self.side_by_side:
            self._headings(top)
        for row, height in zip(scene.rows, heights, strict=True):
            top += ABOVE_ROW
            self._row(row, top, height)
            top += height + BELOW_ROW
        if self.legend:
            anchor = (0.5, 1 - (top - 0.05) / self.height)
            place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": anchor}
            self.figure.legend(self.legend.values(), self.legend, ncols=5, frameon=False, **place)
        lowest = self.height - 0.08 - LINE * len(notes)
        self._text(0.3, lowest, "\n".join(notes), size=9, color=MUTED, ha="left")

    def _row_height(self, row: CloudRow | HistogramRow) -> float:
        if isinstance(row, CloudRow):
            return min(max(self.panel_width, 2.0), 3.6)
        if len(self.scene.rows) == 1:
            return 2.9 if self.side_by_side else 3.8
        return 1.2 if self.side_by_side else 2.3

    def _text(self, x: float, down: float, text: str, **options: Any) -> None:
        options = {"ha": "center", "va": "top", **options}
        self.figure.text(x / WIDTH, 1 - down / self.height, text, **options)

    def _left(self, index: int) -> float:
        return LEFT + index * (self.panel_width + GUTTER)

    def _headings(self, down: float) -> None:
        size = FONT_SIZE + (len(self.scene.columns) < 5) * 2 - (len(self.scene.columns) > 5)
        for index, column in enumerate(self.scene.columns):
            middle = self._left(index) + self.panel_width / 2
            self._text(middle, down - 0.03, column.title, size=size, weight="bold", va="baseline")
            if column.failure:
                lines = _wrapped(column.failure, int(15 * self.panel_width), 18)
                self._text(middle, down + ABOVE_ROW, "\n".join(lines), size=9)

    def _axes(self, index: int, top: float, height: float, x: Any, y: Any) -> Any:
        box = (self._left(index), self.height - top - height, self.panel_width, height)
        axes = self.figure.add_axes(tuple(np.divide(box, (WIDTH, self.height) * 2)))
        axes.set(xlim=x, ylim=y)
        _tick(axes.xaxis, self.panel_width, 0.075)
        _tick(axes.yaxis, height, 0.0)
        axes.grid(axis="y")
        return axes

    def _panels(self, present: Any, *place: Any) -> Iterator[tuple[Column, Any, bool]]:
        """Each method that has values, its axes, and whether it is the first."""
        shown = [(i, own) for i, own in enumerate(self.scene.columns) if own.key in present]
        for index, column in shown:
            axes, first = self._axes(index, *place), index == shown[0][0]
            axes.tick_params(labelleft=first)
            yield column, axes, first

    def _row(self, row: CloudRow | HistogramRow, top: float, height: float) -> None:
        if isinstance(row, CloudRow):
            label = row.labels[0]
            for column, axes, first in self._panels(row.clouds, top, height, *row.box):
                self._scatter(axes, row, column)
                axes.set_ylabel("\n".join(_wrapped(row.labels[1] * first, int(15 * height), 2)))
        else:
            label = parts.row_label(row)
            place = (top, height, row.edges[[0, -1]], (0, self.scene.tops[row.coordinate]))
            if self.side_by_side:
                for column, axes, _ in self._panels(row.bars, *place):
                    self._histogram(axes, row, column)
            else:
                self._overlay(self._axes(0, *place), row)
        middle = (LEFT + WIDTH - RIGHT) / 2
        self._text(middle, top + height + 0.32, "".join(_wrapped(label, 130, 1)), color=MUTED)

    def _line(self, axes: Any, name: str, x: Any, y: Any, **options: Any) -> None:
        self.legend[name] = axes.plot(x, y, **{"color": INK, "lw": 1.3, **options})[0]

    def _histogram(self, axes: Any, row: HistogramRow, column: Column) -> None:
        bars, step = row.bars[column.key], row.edges[1] - row.edges[0]
        axes.bar(row.edges[:-1] + step / 2, bars.shares, 0.93 * step, color=column.colour, lw=0)
        self._line(axes, LATENT_TITLE, row.curve_x, row.curve)
        self.legend[parts.reference_title(row)] = _mark_reference(axes, row, 0.92)
        axes.set_title(parts.bars_note(row, bars), size=FONT_SIZE - 1, color=MUTED, pad=4)
        _mark_outside(axes, bars.outside)

    def _scatter(self, axes: Any, row: CloudRow, column: Column) -> None:
        from matplotlib.colors import LinearSegmentedColormap

        cloud = row.clouds[column.key]
        if cloud.points is not None:
            few = len(cloud.points) < 600
            dots = {"s": 9 if few else 4, "alpha": 0.75 if few else 0.55, "rasterized": not few}
            axes.scatter(*cloud.points.T, color=column.colour, lw=0, **dots)
        elif cloud.density is not None:
            densest = max(
                own.density.max() for own in row.clouds.values() if own.density is not None
            )
            fade = LinearSegmentedColormap.from_list("", [(column.colour, 0), (column.colour, 1)])
            place = {"extent": np.ravel(row.box), "origin": "lower", "aspect": "auto", "zorder": 1}
            axes.imshow((cloud.density / (densest or 1.0)) ** 0.4, fade, vmin=0, vmax=1, **place)
        if len(row.contours):
            self._line(axes, parts.CONTOUR_TITLE, *row.contours.T, lw=0.8)
        if len(row.spikes):
            sizes = (3 + 19 * np.sqrt(row.spikes[:, 2])) ** 2
            rings = axes.scatter(*row.spikes[:, :2].T, sizes, "none", edgecolors=INK, lw=0.7)
            self.legend["Spikes of the prior"] = rings
        if len(row.boundary):
            self._line(axes, "Edge of allowed region", *row.boundary.T, color=MUTED, ls=":")
        axes.grid(axis="x")
        _mark_outside(axes, cloud.outside)

    def _overlay(self, axes: Any, row: HistogramRow) -> None:
        cumulative = self.scene.view == "cumulative"
        curve = row.curve_cumulative if cumulative else row.curve
        axes.fill_between(row.curve_x, curve, color="#808894", alpha=0.13, lw=0)
        axes.plot(row.curve_x, curve, color=INK, lw=0.9, label=LATENT_TITLE)
        for column in self.scene.columns:
            if (bars := row.bars.get(column.key)) is not None:
                x, y = parts.overlay_line(row, bars, cumulative)
                look = {"color": column.colour, "lw": 1.8, "dashes": _DASHES[DASHES[column.key]]}
                axes.plot(x, y, label=parts.overlay_name(column, bars), **look)
        _mark_reference(axes, row, 1.0)
        axes.set_ylabel("Share at or below" if cumulative else "Share in each bin")
        axes.legend(loc="best", handlelength=3.4, edgecolor=RULE, fontsize=FONT_SIZE - 1)


def _tick(axis: Any, length: float, letter_width: float) -> None:
    """As many round ticks as have room for their labels."""
    from matplotlib.ticker import MaxNLocator

    low, high = axis.get_view_interval()
    for count in (10, 8, 6, 5, 4, 3, 2):
        locator = MaxNLocator(count, steps=[1, 2, 4, 5, 10], min_n_ticks=2)
        ticks = np.array(locator.tick_values(low, high))
        room = length * (ticks[1] - ticks[0]) / (high - low)
        ticks[abs(ticks) < 1e-9 * (high - low)] = 0.0
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        labels = [f"{tick:,.12g}".replace("-", "−") for tick in ticks]
        if room >= max(0.3, 0.1 + letter_width * max(map(len, labels), default=0)):
            break
    axis.set_ticks(ticks, labels)


def _mark_reference(axes: Any, row: HistogramRow, height: float) -> Any:
    ticks = axes.get_yticks()
    axes.set_yticks(ticks, [f"{tick:g}%" for tick in ticks])
    return axes.axvline(row.reference, ymax=height, color=MUTED, ls="--", lw=1)


def _mark_outside(axes: Any, count: float) -> None:
    look = {"ha": "right", "va": "top", "size": FONT_SIZE - 2, "color": MUTED}
    axes.text(1, 1, parts.outside_note(count), transform=axes.transAxes, **look)
