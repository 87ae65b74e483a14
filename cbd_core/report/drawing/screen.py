"""A chart as a Plotly figure. Its parts are plain dicts, which Plotly need not check."""

import html
import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cbd_core.data.units.fit_scales import PLAIN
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
)
from cbd_core.report.charts.labels import LABEL_SIZE, NARROWEST
from cbd_core.report.charts.style import CAUTION, INK, MUTED, PAPER, Look
from cbd_core.wording import number

GUTTER = 0.018
MOST_WORDED = 600  # dots whose values are sent as text too
_PLACES = {
    "right": "middle right",
    "left": "middle left",
    "above": "top center",
    "below": "bottom center",
}
GRID = "rgba(128,136,148,0.2)"
FONT = '"Source Sans", "Source Sans Pro", "Segoe UI", Helvetica, Arial, sans-serif'
CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
    "toImageButtonOptions": {"format": "png", "scale": 2},
}


def safe(text: str, width: int | None = None) -> str:
    """Text that Plotly shows as typed, wrapped at `width` characters if given."""
    lines = textwrap.wrap(text, width) if width else [text]
    # Plotly also reads %{...} in hover text, and text between dollar signs as TeX.
    escaped = (html.escape(line, quote=False) for line in lines)
    return "<br>".join(escaped).replace("%{", "&#37;{").replace("$", "&#36;")


def figure(chart: Chart, look: Look | None = None) -> go.Figure:
    return go.Figure(_Screen(chart, look or Look()).whole(), _validate=False)


class _Screen:
    def __init__(self, chart: Chart, look: Look) -> None:
        self.chart, self.count = chart, max(len(row.panels) for row in chart.rows)
        self.room = (look.width - 4.2 * look.font_size) / self.count * (1 - self.count * GUTTER)
        self.compact = self.room < 11.5 * look.font_size  # headings and captions take two lines
        self.size = int(np.clip(self.room / 6.4, 8, look.font_size))
        self.look = replace(look, font_size=self.size)
        self.traces: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {"annotations": [], "hovermode": "closest"}
        self.in_legend = {""}
        self.panels = 0

    def whole(self) -> dict[str, Any]:
        rows, size, headed = self.chart.rows, self.size, bool(self.chart.headings)
        gap, above, below = (size * n for n in ((7, 6.4, 8) if self.compact else (5.6, 3.6, 6.4)))
        gaps = [gap if any(p.x.visible for _, p in row.drawn) else 6 for row in rows[:-1]] + [0]
        height = top = sum(row.height for row in rows) + sum(gaps)
        for row, after in zip(rows, gaps, strict=True):
            self._row(row, [max(top - row.height, 0.0) / height, top / height])
            top -= row.height + after
        self._headings()
        legend = {"orientation": "h", "yref": "container", "x": 0, "y": 1, "yanchor": "top"}
        if headed:
            legend |= {"x": 0.5, "xanchor": "center", "y": 0, "yanchor": "bottom"}
            below -= 2.4 * size * (len(self.in_legend) == 1)
        else:
            above, below = 36, 45
        if self.chart.stamp:
            stamp = f"<b>{safe(self.chart.stamp)}</b>"
            self._note(stamp, 1, 0, -1, CAUTION, xanchor="right", yanchor="top", yshift=-below)
            below += 1.6 * size
        clear, muted = "rgba(0,0,0,0)", self.look.colour(MUTED)
        layout = {
            "template": {},
            "height": int(height + above + below),
            "font": {"family": FONT, "size": size, "color": self.look.colour(INK)},
            "paper_bgcolor": clear,
            "plot_bgcolor": clear,
            "margin": {"l": 3.4 * size, "r": 8, "t": above, "b": below},
            "showlegend": True,
            "legend": legend,
            "barmode": "overlay",
            "modebar": {"orientation": "v", "bgcolor": clear, "color": muted},
        }
        return {"data": self.traces, "layout": layout | self.layout}

    def _note(
        self, text: str, x: float, y: float, larger: int, colour: str = MUTED, **more: Any
    ) -> None:
        font = {"size": self.size + larger, "color": self.look.colour(colour)}
        place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "center"}
        self.layout["annotations"].append(
            {"text": text, "showarrow": False, "font": font, **place, **more}
        )

    def _span(self, index: int, row: Row) -> list[float]:
        gutter = 0.08 if not row.shares("y") else 0.04 if not row.shares("x") else GUTTER
        width = (1 + gutter) / self.count
        return [index * width, min((index + 1) * width - gutter, 1.0)]

    def _headings(self) -> None:
        first = self.chart.rows[0]
        captioned = any(panel.caption for _, panel in first.drawn)
        lift = (2.8 if self.compact else 1.5) * self.size if captioned else 4
        for index, heading in enumerate(self.chart.headings):
            middle = float(np.mean(self._span(index, first)))
            title = f"<b>{safe(heading.title, 13 if self.compact else None)}</b>"
            self._note(title, middle, 1, 1, INK, yanchor="bottom", yshift=lift)
            if heading.failure:
                text = safe(heading.failure, int(2 * self.room / self.size))
                self._note(text, middle, 1, -1, INK, yanchor="top")

    def _row(self, row: Row, extent: list[float]) -> None:
        leader, one_label = _suffix(self.panels + 1), bool(self.chart.headings) and row.shares("x")
        for index, panel in row.drawn:
            self.panels += 1
            suffix, span = _suffix(self.panels), self._span(index, row)
            x: dict[str, Any] = self._axis(panel.x) | {
                "domain": span,
                "anchor": f"y{suffix}",
                "tickangle": 0,
            }
            y = self._axis(panel.y) | {"domain": extent, "anchor": f"x{suffix}", "nticks": 6}
            x |= {"showline": True, "ticks": "outside", "nticks": self._room_for_ticks(panel.x)}
            if panel.x.scale is not PLAIN and panel.x.ticks:
                room = self.room / (0.62 * self.size * (max(map(len, x["ticktext"])) + 1))
                every = int(np.ceil(len(panel.x.ticks) / max(room, 1)))
                x |= {name: x[name][::every] for name in ("tickvals", "ticktext")}
            if row.shares("x"):
                x["title"]["text"] = "" if one_label else safe(row.label)
            if suffix != leader:
                x |= {"matches": f"x{leader}"} if row.shares("x") else {}
                if row.shares("y"):
                    y |= {"matches": f"y{leader}", "showticklabels": False, "title": None}
            self.layout[f"xaxis{suffix}"], self.layout[f"yaxis{suffix}"] = x, y
            for mark in panel.marks:
                self._add(mark, panel, suffix)
            if caption := ("<br>" if self.compact else " · ").join(map(safe, panel.caption)):
                self._note(caption, float(np.mean(span)), extent[1], -1, yanchor="bottom")
            if panel.corner:
                self._note(
                    safe(panel.corner), span[1], extent[1], -2, xanchor="right", yanchor="top"
                )
        if one_label and row.drawn:
            label = safe(row.drawn[0][1].x.title) + f"  ·  <b>{safe(row.name)}</b>" * bool(row.name)
            self._note(label, 0.5, extent[0], 0, yanchor="top", yshift=-1.9 * self.size)

    def _room_for_ticks(self, axis: Axis) -> int:
        characters = max(len(number(end, 30 * np.ptp(axis.limits))) for end in axis.limits)
        return int(
            np.clip(
                self.room / (self.size * (0.5 * min(characters, 7) + 0.5)),
                2,
                6 + 4 * (self.count == 1),
            )
        )

    def _axis(self, axis: Axis) -> dict[str, Any]:
        font = {"size": self.size, "color": self.look.colour(MUTED)}
        found = {
            "title": {"text": safe(axis.title), "font": font, "standoff": 8},
            "range": [float(np.log10(end) if axis.log else end) for end in axis.limits],
            "type": "log" if axis.log else "linear",
            "tickfont": {**font, "size": self.size - 1},
            "ticksuffix": "%" * axis.percent,
            "fixedrange": axis.percent or not axis.visible,
            "visible": axis.visible,
            "showgrid": axis.grid,
            "gridcolor": GRID,
            "linecolor": GRID,
            "tickcolor": font["color"],
            "ticks": "",
            "zeroline": False,
            "automargin": True,
        }
        if axis.ticks is not None:
            texts = [safe(text).replace("\n", "<br>") for text in axis.ticks.values()]
            found |= {"tickvals": list(axis.ticks), "ticktext": texts, "ticksuffix": ""}
        return found

    def _add(self, mark: Mark, panel: Panel, suffix: str) -> None:
        name, colour = safe(mark.name), self.look.colour(mark.colour)
        common: dict[str, Any] = {
            "type": "scatter",
            "xaxis": f"x{suffix}",
            "yaxis": f"y{suffix}",
            "name": name,
        }
        common |= {
            "legendgroup": name,
            "showlegend": name not in self.in_legend,
            "hoverinfo": "skip",
        }
        self.in_legend.add(name)
        self.traces.append(common | self._trace(mark, panel, _rgba(colour, mark.opacity)))

    def _trace(self, mark: Mark, panel: Panel, colour: str) -> dict[str, Any]:
        match mark:
            case Line():
                line = {"color": colour, "width": mark.width, "dash": mark.dash}
                trace = _points(mark.x, mark.y) | {"mode": "lines", "line": line}
                if mark.hover:
                    self.layout["hovermode"] = "x"
                    trace |= _hover("%{y:.1f}%")
                return trace
            case Rule():
                return self._trace(mark.as_line(panel.y), panel, colour)
            case Band():
                outline = _points(
                    np.append(mark.x, mark.x[::-1]), np.append(mark.upper, mark.lower[::-1])
                )
                return outline | {"mode": "none", "fill": "toself", "fillcolor": colour}
            case Bars():
                half = mark.step / 2
                spans = [
                    " to ".join(panel.x.scale.text(x + by, mark.step) for by in (-half, half))
                    for x in mark.x
                ]
                bars = {
                    "type": "bar",
                    "width": mark.fill * mark.step,
                    "marker": {"color": colour, "line": {"width": 0}},
                }
                if mark.texts:
                    return (
                        _points(mark.x, mark.y)
                        | bars
                        | {"text": list(mark.texts), "textposition": "outside"}
                    )
                return (
                    _points(mark.x, mark.y)
                    | bars
                    | _hover("%{customdata}: %{y:.1f}%<extra></extra>", spans)
                )
            case Labels():
                # They were spaced for a laptop. On less, a dot gives its name when it is touched.
                return _points(mark.x, mark.y) | {
                    "mode": "markers+text",
                    "text": [safe(text) for text in mark.texts],
                    "textposition": [_PLACES[place] for place in mark.places],
                    "textfont": {"color": colour, "size": LABEL_SIZE},
                    "marker": {"size": 7, "opacity": 0},
                    "visible": self.look.width >= NARROWEST,
                }
            case Dots():
                return self._dots(mark, panel, colour)
        assert isinstance(mark, Density)
        steps = np.diff([panel.x.limits, panel.y.limits])[:, 0] / len(mark.shades)
        return {
            "type": "heatmap",
            "z": (255 * mark.shades).astype(np.uint8),
            "zmin": 0,
            "zmax": 255,
            "x0": panel.x.limits[0] + steps[0] / 2,
            "dx": steps[0],
            "y0": panel.y.limits[0] + steps[1] / 2,
            "dy": steps[1],
            "colorscale": [[0, _rgba(mark.colour, 0)], [1, colour]],
            "showscale": False,
        }

    def _dots(self, dots: Dots, panel: Panel, colour: str) -> dict[str, Any]:
        large = np.max(dots.size) > 10 and not dots.hollow  # these lie on top of other marks
        outline = {"color": self.look.colour(PAPER), "width": 1.5 if large or dots.hollow else 0}
        marker = {"color": colour, "size": dots.size, "symbol": dots.symbol + "-open" * dots.hollow}
        trace = _points(dots.x, dots.y) | {"mode": "markers", "marker": marker | {"line": outline}}
        shown = []
        for letter, axis, values in (("x", panel.x, dots.x), ("y", panel.y, dots.y)):
            if axis.visible and (axis.ticks is None or axis.log):
                shown.append(f"%{{{letter}:.4g}}")
            elif axis.visible and axis.scale is not PLAIN and len(values) <= MOST_WORDED:
                field = "text" if letter == "x" else "hovertext"
                trace[field] = [safe(axis.scale.text(value)) for value in values]
                shown.append(f"%{{{field}}}")
        tags = [[int(row), safe(label)] for row, label in zip(dots.rows, dots.labels, strict=True)]
        lead = "%{customdata[1]}: " if tags else f"{safe(dots.name)}: " * bool(dots.name)
        hover = _hover(f"{lead}{', '.join(shown)}<extra></extra>", tags)
        return trace | hover | {"cliponaxis": len(dots.x) > 200}


def _suffix(panel: int) -> str:
    return str(panel) if panel > 1 else ""


def _points(x: Any, y: Any) -> dict[str, Any]:
    return {"x": np.array(x, dtype=float), "y": np.array(y, dtype=float)}


def _hover(template: str, details: list | None = None) -> dict[str, Any]:
    return {"hoverinfo": "all", "hovertemplate": template} | (
        {"customdata": details} if details else {}
    )


def _rgba(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return colour if opacity == 1 else f"rgba({red},{green},{blue},{opacity})"
