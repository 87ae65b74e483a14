"""Rows of histograms on common bins: side by side, overlaid, or cumulative."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbd_core.analysis import ReferenceLine
from cbd_core.data.units.fit_scales import PLAIN
from cbd_core.report.charts.binning import CURVE_POINTS
from cbd_core.report.charts.description import Axis, Band, Bars, Dots, Line, Mark, Panel, Row, Rule
from cbd_core.report.charts.style import DASHES, MUTED
from cbd_core.report.findings import LATENT_TITLE
from cbd_core.stats.arrays import Array, Ranked
from cbd_core.stats.priors import Quantiles
from cbd_core.stats.priors.census import Census, central
from cbd_core.wording import percent

CHOSEN_TITLE = "Chosen unit"


@dataclass(frozen=True)
class Column:
    key: str  # of its values
    title: str
    colour: str
    marked: Sequence[float] | None = None  # one unit's value in each coordinate


@dataclass(frozen=True, eq=False)
class Part:
    """One coordinate of all units, or of some of them."""

    name: str  # empty for all units
    values: Mapping[str, Ranked]  # by column; a failed method has none
    latent: Quantiles
    census: Census | None = None  # for a band around the latent curve


@dataclass(frozen=True, eq=False)
class Histograms:
    parts: Sequence[Part]
    columns: Sequence[Column]
    edges: Array
    label: str
    line: ReferenceLine | None = None
    coordinate: int = 0
    curve_name: str = LATENT_TITLE
    level: float = 0.95  # of the band
    band_name: str = ""
    least_scale: float = 0.0  # of the captions' digits

    @property
    def _x(self) -> Array:
        return np.linspace(self.edges[0], self.edges[-1], CURVE_POINTS)

    @property
    def _middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def _step(self) -> float:
        return float(self.edges[1] - self.edges[0])

    def _shares(self, values: Ranked) -> Array:
        return 100 * np.diff(values.below(self.edges)) / values.total

    def _outside(self, values: Ranked) -> float:
        return values.total - float(np.ptp(values.below(self.edges)))

    def _present(self, part: Part) -> list[tuple[Column, Ranked]]:
        return [(c, part.values[c.key]) for c in self.columns if c.key in part.values]

    def _axes(self, title: str = "", top: float | None = None) -> tuple[Axis, Axis]:
        """All parts share the vertical scale, as well as the bins."""
        heights = [self._shares(values) for part in self.parts for _, values in self._present(part)]
        heights += [self._curve(part) for part in self.parts]
        top = top or max(1.0, 1.12 * max(each.max() for each in heights))
        scale = self.line.scale if self.line else PLAIN
        x = Axis.of_values((float(self.edges[0]), float(self.edges[-1])), self.label, scale, False)
        return x, Axis((0, top), title, percent=True)

    def _rule(self) -> list[Mark]:
        return [Rule(self.line, name=self.line.legend)] if self.line else []

    def _per_bin(self, part: Part, below: Callable[[Array], Array], x: Array) -> Array:
        """What a bin around each point holds. Few units are smoothed over more than a bin."""
        units = np.inf if part.census is None else part.census.sizes.sum()
        smoothing = np.ptp(part.latent.quantile([0.16, 0.84])) * units ** (-1 / 3)
        shifts = np.linspace(-0.5, 0.5, 7) * np.sqrt(max(smoothing**2 - self._step**2 / 2, 0))
        half = max(self._step, smoothing) / 2
        held = [below(x + by + half) - below(x + by - half) for by in np.unique(shifts)]
        return np.mean(held, axis=0) * self._step / (2 * half)

    def _curve(self, part: Part, cumulative: bool = False) -> Array:
        below = part.latent.cdf
        return 100 * (below(self._x) if cumulative else self._per_bin(part, below, self._x))

    def _band(self, part: Part, y: Axis, cumulative: bool = False) -> list[Mark]:
        """Point by point, where the histogram of the true values could lie."""
        if part.census is None:
            return []
        x, below = self._x[::2], part.census.counts_below
        counts = below(x) if cumulative else self._per_bin(part, below, x)
        ends = 100 * central(counts, self.level) / part.census.sizes.sum()
        lower, upper = np.minimum(ends, y.limits[1])
        return [Band(x, lower, upper, name=self.band_name, colour=MUTED, opacity=0.22)]

    def side_by_side(self, height: float) -> list[Row]:
        (x, y), rows = self._axes(), []
        for part in self.parts:
            band = self._band(part, y)
            panels = [self._panel(part, column, x, y, band) for column in self.columns]
            rows.append(Row(panels, height, part.name))
        return rows

    def _panel(
        self, part: Part, column: Column, x: Axis, y: Axis, band: list[Mark]
    ) -> Panel | None:
        if (values := part.values.get(column.key)) is None:
            return None
        marks = [
            Bars(self._middles, self._shares(values), self._step, colour=column.colour),
            *band,
            Line(self._x, self._curve(part), name=self.curve_name),
            *self._rule(),
        ]
        if column.marked is not None:
            at, top = np.clip(column.marked[self.coordinate], *x.limits), 0.85 * y.limits[1]
            marks.append(Line([at, at], [0, top], width=1.5))
            marks.append(Dots([at], [top], name=CHOSEN_TITLE, size=13, symbol="triangle-down"))
        digits = np.clip(self.least_scale, values.sd, 10 * values.sd)
        caption = [f"SD {x.scale.distance(values.sd, digits)}"]
        if self.line:
            side = self.line.word if self.line.good else self.line.side
            caption.append(f"{percent(self.line.count(values) / values.total)} {side}")
        return Panel(marks, x, y, caption, outside_note(self._outside(values)))

    def overlaid(self, height: float, cumulative: bool) -> list[Row]:
        axes = (
            self._axes("Share at or below", 102.0)
            if cumulative
            else self._axes("Share in each bin")
        )
        x, rows = self._x, []
        for part in self.parts:
            curve = self._curve(part, cumulative)
            marks = [
                *self._band(part, axes[1], cumulative),
                Line(x, curve, name=self.curve_name, width=1.2, hover=True),
            ]
            outside = []
            for column, values in self._present(part):
                points = (self._middles, self._shares(values))
                if cumulative:
                    points = (x, 100 * values.below(x, inclusive=True) / values.total)
                marks.append(
                    Line(
                        *points,
                        name=column.title,
                        colour=column.colour,
                        width=2.4,
                        dash=DASHES[column.key],
                        hover=True,
                    )
                )
                if note := outside_note(self._outside(values)):
                    outside.append(f"{column.title}: {note}")
            rows.append(Row([Panel([*marks, *self._rule()], *axes, outside)], height, part.name))
        return rows


def outside_note(count: float) -> str:
    return f"{count:,.0f} outside view" if count > 0.5 else ""
