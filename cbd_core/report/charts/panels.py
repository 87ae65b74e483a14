"""The main picture: one column of panels for each method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cbd_core.analysis import Result
from cbd_core.report.charts.binning import HistogramRow
from cbd_core.report.charts.clouds import CloudRow
from cbd_core.report.charts.scene import (
    CONTOUR_TITLE,
    Column,
    bars_note,
    outside_note,
    reference_title,
    result_columns,
    result_rows,
    shared_tops,
)
from cbd_core.report.charts.style import Look, axis, figure, safe
from cbd_core.report.findings import LATENT_TITLE
from cbd_core.stats.arrays import Array
from cbd_core.wording import number

GUTTER = 0.018


class _Grid:
    """Collects traces and layout for rows of panels that share their axes."""

    def __init__(self, columns: Sequence[Column], look: Look, height: float, compact: bool) -> None:
        self.compact = compact  # titles and captions take two lines
        self.columns, self.look, self.height = columns, look, height
        self.traces: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {"annotations": []}
        self.in_legend: set[str] = set()
        self.panels = 0

    def note(self, text: str, x: float, y: float, size: int = 0, **options: Any) -> None:
        font = {"size": self.look.font_size + size, "color": options.pop("colour", self.look.muted)}
        place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "center"}
        self.layout["annotations"].append(
            {"text": text, "showarrow": False, "font": font, **place, **options}
        )

    def span(self, index: int) -> list[float]:
        width = (1 + GUTTER) / len(self.columns)
        return [index * width, min((index + 1) * width - GUTTER, 1.0)]

    def panel(self, index: int, rows: list[float], x: dict, y: dict, leader: int) -> dict[str, str]:
        """Axes for the next panel, tied to those of panel number `leader`."""
        self.panels += 1
        own, first = (str(number) if number > 1 else "" for number in (self.panels, leader))
        x = {**x, "domain": self.span(index), "anchor": f"y{own}", "tickangle": 0}
        x["nticks"] = self._room_for_ticks(*x["range"])
        y = {**y, "domain": rows, "anchor": f"x{own}", "nticks": 6}
        if self.panels != leader:
            x["matches"], y["matches"] = f"x{first}", f"y{first}"
        if index:
            y |= {"showticklabels": False, "title": None}
        self.layout[f"xaxis{own}"], self.layout[f"yaxis{own}"] = x, y
        return {"xaxis": f"x{own}", "yaxis": f"y{own}"}

    def _room_for_ticks(self, low: float, high: float) -> int:
        characters = max(len(number(end, 30 * (high - low))) for end in (low, high))
        label = self.look.font_size * (0.5 * min(characters, 7) + 0.5)
        return int(np.clip(_panel_width(self.look, len(self.columns)) / label, 2, 6))

    def add(self, axes: dict[str, str], name: str = "", **trace: Any) -> None:
        listed = bool(name) and name not in self.in_legend
        self.in_legend.add(name)
        defaults = {"type": "scatter", "name": name, "legendgroup": name, "showlegend": listed}
        self.traces.append({**defaults, **axes, **trace})

    def line(self, axes: dict[str, str], name: str, x: Any, y: Any, **line: Any) -> None:
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        line = {"color": self.look.ink, "width": 1.8, **line}
        self.add(axes, name, x=x, y=y, mode="lines", line=line, hoverinfo="skip")

    def mark(self, axes: dict[str, str], x: float, y: float, symbol: str) -> None:
        outline = {"color": "#11161D" if self.look.dark else "#FFFFFF", "width": 1.5}
        marker = {"color": self.look.ink, "size": 13, "symbol": symbol, "line": outline}
        self.add(
            axes,
            "Chosen unit",
            x=[x],
            y=[y],
            mode="markers",
            marker=marker,
            cliponaxis=False,
            hoverinfo="skip",
        )

    def outside(self, count: float, index: int, top: float) -> None:
        if text := outside_note(count):
            self.note(text, self.span(index)[1], top, -2, xanchor="right", yanchor="top")

    def histograms(self, row: HistogramRow, rows: list[float], top: float, curve_name: str) -> None:
        look, edges, leader = self.look, row.edges, self.panels + 1
        x = axis(
            look,
            range=[edges[0], edges[-1]],
            showgrid=False,
            showline=True,
            ticks="outside",
            tickcolor=look.muted,
        )
        y = axis(look, range=[0, top], ticksuffix="%", fixedrange=True)
        spans = [f"{low:.6g} to {high:.6g}" for low, high in zip(edges, edges[1:], strict=False)]
        for index, column in enumerate(self.columns):
            if column.key not in row.bars:
                continue
            bars, axes = row.bars[column.key], self.panel(index, rows, x, y, leader)
            self.add(
                axes,
                type="bar",
                x=(edges[1:] + edges[:-1]) / 2,
                y=bars.shares,
                width=0.93 * (edges[1] - edges[0]),
                marker={"color": column.colour, "line": {"width": 0}},
                customdata=spans,
                hovertemplate="%{customdata}: %{y:.1f}%<extra></extra>",
            )
            self.line(axes, curve_name, row.curve_x, row.curve)
            caption = bars_note(row, bars, "<br>" if self.compact else " · ")
            if row.reference is not None:
                style = {"color": look.muted, "dash": "dash", "width": 1.3}
                self.line(axes, reference_title(row), [row.reference] * 2, [0, 0.93 * top], **style)
            if column.marked is not None:
                at = float(np.clip(column.marked[row.coordinate], edges[0], edges[-1]))
                self.line(axes, "", [at, at], [0, 0.85 * top], width=1.5)
                self.mark(axes, at, 0.85 * top, "triangle-down")
            self.note(caption, float(np.mean(self.span(index))), rows[1], -1, yanchor="bottom")
            self.outside(bars.outside, index, rows[1])
        name = f"  ·  <b>{safe(row.name)}</b>" if row.name else ""
        self.axis_title(safe(row.axis_label) + name, rows[0])

    def axis_title(self, text: str, bottom: float) -> None:
        self.note(text, 0.5, bottom, yanchor="top", yshift=-1.9 * self.look.font_size)

    def scatters(self, row: CloudRow, rows: list[float], pair: tuple[int, int]) -> None:
        look, leader = self.look, self.panels + 1
        x = axis(look, range=list(row.box[0]), showline=True)
        y = axis(look, row.labels[1], range=list(row.box[1]))
        densest = max(
            (c.density.max() for c in row.clouds.values() if c.density is not None), default=0
        )
        for index, column in enumerate(self.columns):
            if column.key not in row.clouds:
                continue
            cloud, axes = row.clouds[column.key], self.panel(index, rows, x, y, leader)
            if cloud.points is not None:
                self.add(axes, **_points(cloud.points, column.colour))
            elif cloud.density is not None:
                self.add(axes, **_density(cloud.density, densest, row, column.colour))
            if len(row.contours):
                self.line(axes, CONTOUR_TITLE, *row.contours.T, width=1.1)
            if len(row.spikes):
                ring = {
                    "size": 4 + 26 * np.sqrt(row.spikes[:, 2]),
                    "symbol": "circle-open",
                    "color": look.ink,
                }
                where = {"x": row.spikes[:, 0].copy(), "y": row.spikes[:, 1].copy()}
                self.add(
                    axes,
                    "Spikes of the prior",
                    **where,
                    mode="markers",
                    marker=ring,
                    hoverinfo="skip",
                )
            if len(row.boundary):
                self.line(
                    axes, "Edge of allowed region", *row.boundary.T, color=look.muted, dash="dot"
                )
            if column.marked is not None:
                at = np.clip(np.take(column.marked, pair), *np.transpose(row.box))
                self.mark(axes, at[0], at[1], "diamond")
            self.outside(cloud.outside, index, rows[1])
        self.axis_title(safe(row.labels[0]), rows[0])


def _panel_width(look: Look, count: int) -> float:
    return (look.width - 4.2 * look.font_size) / count * (1 - count * GUTTER)


def _points(points: Array, colour: str) -> dict[str, Any]:
    few = len(points) < 600
    return {
        "x": points[:, 0].copy(),
        "y": points[:, 1].copy(),
        "mode": "markers",
        "marker": {"color": colour, "size": 4.5 if few else 3, "opacity": 0.75 if few else 0.55},
        "hovertemplate": "%{x:.4g}, %{y:.4g}<extra></extra>",
    }


def _density(density: Array, densest: float, row: CloudRow, colour: str) -> dict[str, Any]:
    steps = np.diff(row.box)[:, 0] / len(density)
    red, green, blue = (int(colour[i : i + 2], 16) for i in (1, 3, 5))
    return {
        "type": "heatmap",
        # A root keeps the thin outskirts visible beside the core.
        "z": (255 * (density / (densest or 1.0)) ** 0.4).astype(np.uint8),
        "zmin": 0,
        "zmax": 255,
        "x0": row.box[0][0] + steps[0] / 2,
        "dx": steps[0],
        "y0": row.box[1][0] + steps[1] / 2,
        "dy": steps[1],
        "colorscale": [[0, f"rgba({red},{green},{blue},0)"], [1, colour]],
        "showscale": False,
        "hoverinfo": "skip",
    }


def panel_figure(
    rows: Sequence[CloudRow | HistogramRow],
    columns: Sequence[Column],
    look: Look,
    row_height: int | None = None,
    curve_name: str = LATENT_TITLE,
    pair: tuple[int, int] = (0, 1),
) -> go.Figure:
    """Rows of the same coordinate share a vertical scale as well as their bins."""
    room = _panel_width(look, len(columns))
    compact = room < 11.5 * look.font_size
    look = replace(look, font_size=int(np.clip(room / 6.4, 8, look.font_size)))
    size, usual = look.font_size, row_height or (290 if len(rows) == 1 else 130)
    heights = [
        usual * 1.55 if isinstance(row, CloudRow) and len(rows) > 1 else usual for row in rows
    ]
    gap, top_margin, bottom_margin = (
        size * lines for lines in ((7, 6.4, 8) if compact else (5.6, 3.6, 6.4))
    )
    grid = _Grid(columns, look, sum(heights) + gap * (len(rows) - 1), compact)
    tops = shared_tops([row for row in rows if isinstance(row, HistogramRow)], columns)
    used = 0.0
    for row, height in zip(rows, heights, strict=True):
        extent = [max(1 - (used + height) / grid.height, 0.0), 1 - used / grid.height]
        used += height + gap
        if isinstance(row, CloudRow):
            grid.scatters(row, extent, pair)
        else:
            grid.histograms(row, extent, tops[row.coordinate], curve_name)
    lift = (2.8 if compact else 1.5) * size if isinstance(rows[0], HistogramRow) else 4
    for index, column in enumerate(columns):
        middle = float(np.mean(grid.span(index)))
        grid.note(
            f"<b>{safe(column.title, 13 if compact else None)}</b>",
            middle,
            1,
            1,
            yanchor="bottom",
            yshift=lift,
            colour=look.ink,
        )
        if column.failure:
            grid.note(
                safe(column.failure, int(2 * room / size)),
                middle,
                1,
                -1,
                yanchor="top",
                colour=look.ink,
            )
    return figure(
        grid.traces,
        look,
        int(grid.height + top_margin + bottom_margin),
        margin={"l": 3.4 * size, "r": 8, "t": top_margin, "b": bottom_margin},
        legend={
            "orientation": "h",
            "x": 0.5,
            "xanchor": "center",
            "y": 0,
            "yref": "container",
            "yanchor": "bottom",
        },
        **grid.layout,
    )


def compare_figure(
    result: Result,
    look: Look,
    only: Sequence[str] = (),
    marked: int | None = None,
    row_height: int | None = None,
) -> go.Figure:
    columns = result_columns(result, only, marked)
    return panel_figure(result_rows(result), columns, look, row_height, pair=result.shown_pair)
