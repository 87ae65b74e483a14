"""What a chart is made of, whichever program draws it. All text is plain, and may be a user's."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from cbd_core.analysis import ReferenceLine, Result
from cbd_core.data.units.fit_scales import PLAIN, FitScale, in_units
from cbd_core.report.charts.style import INK, MUTED
from cbd_core.report.words import stamp
from cbd_core.stats.arrays import Array

Dash = Literal["solid", "dot", "dash", "dashdot", "longdash", "longdashdot"]
Place = Literal["right", "left", "above", "below"]
Symbol = Literal[
    "circle", "square", "diamond", "triangle-up", "triangle-down", "star", "x", "line-ns"
]


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    name: str = ""  # in the legend, once for all marks of that name
    colour: str = INK
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Line(Mark):
    x: Any
    y: Any  # NaN breaks the line
    _: KW_ONLY
    width: float = 1.8
    dash: Dash = "solid"
    hover: bool = False


@dataclass(frozen=True, eq=False)
class Band(Mark):
    x: Array
    lower: Array
    upper: Array
    opacity: float = field(default=0.25, kw_only=True)


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    x: Array  # the middles
    y: Array
    step: float  # from one middle to the next
    _: KW_ONLY
    fill: float = 0.93  # of each step
    texts: Sequence[str] = ()  # above the bars


@dataclass(frozen=True, eq=False)
class Dots(Mark):
    x: Any
    y: Any
    _: KW_ONLY
    size: Any = 9  # in pixels, for all or for each
    symbol: Symbol = "circle"
    hollow: bool = False
    # Where a dot stands for a unit that a click can pick: its row of the units' frame, and name.
    rows: Any = ()
    labels: Any = ()


@dataclass(frozen=True, eq=False)
class Labels(Mark):
    """Texts beside points."""

    x: Any
    y: Any
    texts: Sequence[str]
    places: Sequence[Place]


@dataclass(frozen=True, eq=False)
class Density(Mark):
    shades: Array  # from 0 to 1, (y cells, x cells) over the whole panel
    sample: Dots  # stands in where shading cannot be drawn


@dataclass(frozen=True, eq=False)
class Rule(Mark):
    """An upright dashed line."""

    line: ReferenceLine
    colour: str = field(default=MUTED, kw_only=True)

    def as_line(self, y: "Axis") -> Line:
        """It stops short of any note in the panel's corner."""
        ends = y.limits[0] + np.diff(y.limits) * [0, 0.93 if y.percent else 1]
        return Line(
            [self.line.value] * 2, ends, name=self.name, colour=self.colour, width=1.3, dash="dash"
        )


@dataclass(frozen=True)
class Axis:
    """Neighbouring panels with equal axes share them."""

    limits: tuple[float, float]  # the second may be the smaller
    title: str = ""
    _: KW_ONLY
    percent: bool = False
    ticks: Mapping[float, str] | None = None  # None: round numbers
    grid: bool = True
    log: bool = False
    visible: bool = True
    scale: FitScale = PLAIN  # turns a place on the axis into the value that is shown

    @classmethod
    def of_values(
        cls, limits: tuple[float, float], title: str, scale: FitScale, grid: bool = True
    ) -> "Axis":
        return cls(limits, title, ticks=scale.ticks(*limits), grid=grid, scale=scale)

    @classmethod
    def of_distances(cls, limits: tuple[float, float], title: str, scale: FitScale) -> "Axis":
        """For spreads and errors. Any {} in the title gets their units."""
        plain = in_units(scale.factor, scale.before) if scale.factor != 1 or scale.before else PLAIN
        return cls.of_values(limits, title.format(f",{scale.suffix}" * bool(scale.suffix)), plain)


@dataclass(frozen=True, eq=False)
class Panel:
    marks: Sequence[Mark]
    x: Axis
    y: Axis
    caption: Sequence[str] = ()  # short phrases above it
    corner: str = ""


@dataclass(frozen=True, eq=False)
class Row:
    panels: Sequence[Panel | None]  # one for each heading, if there are headings
    height: float  # in pixels
    name: str = ""  # of the part of the units that it shows

    @property
    def drawn(self) -> list[tuple[int, Panel]]:
        return [(index, panel) for index, panel in enumerate(self.panels) if panel]

    def shares(self, axis: Literal["x", "y"]) -> bool:
        axes = [getattr(panel, axis) for _, panel in self.drawn]
        return all(each == axes[0] for each in axes)

    @property
    def label(self) -> str:
        """Goes under the whole row, where its panels share the horizontal axis."""
        titles = [panel.x.title for _, panel in self.drawn[:1]]
        return " · ".join(filter(None, [*titles, self.name]))


@dataclass(frozen=True)
class Heading:
    title: str
    failure: str | None = None  # shown in place of its panels


@dataclass(frozen=True, eq=False)
class Chart:
    rows: Sequence[Row]
    headings: Sequence[Heading] = ()
    notes: Sequence[str] = ()  # for where the chart stands alone, as in an image
    stamp: str = ""  # a warning that goes wherever the chart does

    @classmethod
    def single(cls, marks: Sequence[Mark], x: Axis, y: Axis, height: float) -> "Chart":
        return cls([Row([Panel(marks, x, y)], height)])

    @property
    def words(self) -> str:
        """Every text that is drawn."""
        found = [*self.notes, *(f"{each.title}{each.failure}" for each in self.headings)]
        for row in self.rows:
            for _, panel in row.drawn:
                found += [row.name, *panel.caption, *(mark.name for mark in panel.marks)]
                found += [t for m in panel.marks if isinstance(m, Labels) for t in m.texts]
                for axis in (panel.x, panel.y):
                    found += [axis.title, *(axis.ticks or {}).values()]
        return " ".join(found)

    def columns(self, most: int) -> list["Chart"]:
        """Cut into narrower charts."""
        parts = [slice(at, at + most) for at in range(0, len(self.headings), most)]
        return [
            Chart(
                [replace(row, panels=row.panels[part]) for row in self.rows],
                self.headings[part],
                stamp=self.stamp,
            )
            for part in parts
        ] or [self]

    def pages(self, most_rows: int) -> list["Chart"]:
        starts = range(0, len(self.rows), most_rows)
        return [replace(self, rows=self.rows[start : start + most_rows]) for start in starts]


def stamped(chart: Chart, result: Result) -> Chart:
    return replace(chart, stamp=stamp(result))


def padded(values: Any, room: float = 0.06) -> tuple[float, float]:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    pad = room * (high - low) or abs(high) / 10 or 1.0
    return low - pad, high + pad


def from_zero(*heights: Any) -> tuple[float, float]:
    return 0.0, 1.08 * max(float(np.nanmax(each)) for each in heights) or 1.0


def strokes(x: Any, y: Any, **look: Any) -> Line:
    """Separate lines, from (points of a line, lines) arrays that broadcast together."""
    x, y = (np.vstack([part, np.full(part.shape[1], np.nan)]) for part in np.broadcast_arrays(x, y))
    return Line(x.T.ravel(), y.T.ravel(), **look)
