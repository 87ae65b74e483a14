"""All methods on one pair of axes: as outlines, or as cumulative curves."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from cbd_core.report.charts.binning import HistogramRow
from cbd_core.report.charts.scene import Column, overlay_line, overlay_name, row_label
from cbd_core.report.charts.style import DASHES, Look, axis, figure, safe
from cbd_core.report.findings import LATENT_TITLE


def overlay_figure(
    row: HistogramRow, columns: Sequence[Column], look: Look, cumulative: bool, height: int = 420
) -> go.Figure:
    traces: list[dict[str, Any]] = [
        {
            "x": row.curve_x,
            "y": row.curve_cumulative if cumulative else row.curve,
            "name": LATENT_TITLE,
            "line": {"color": look.ink, "width": 1.2},
            "fill": "tozeroy",
            "fillcolor": "rgba(128,136,148,0.13)",
        }
    ]
    for column in columns:
        if (bars := row.bars.get(column.key)) is not None:
            x, y = overlay_line(row, bars, cumulative)
            line = {"color": column.colour, "width": 2.4, "dash": DASHES.get(column.key)}
            traces.append({"x": x, "y": y, "name": safe(overlay_name(column, bars)), "line": line})
    shapes = []
    if row.reference is not None:
        ends = {"x0": row.reference, "x1": row.reference, "y0": 0, "y1": 1, "yref": "paper"}
        shapes.append(
            {"type": "line", **ends, "line": {"color": look.muted, "dash": "dash", "width": 1.3}}
        )
    common = {"type": "scatter", "mode": "lines", "hovertemplate": "%{y:.1f}%"}
    label = row_label(row)
    return figure(
        [common | trace for trace in traces],
        look,
        height,
        xaxis=axis(look, label, range=[row.edges[0], row.edges[-1]], showgrid=False, showline=True),
        yaxis=axis(
            look,
            "Share at or below" if cumulative else "Share in each bin",
            ticksuffix="%",
            rangemode="tozero",
        ),
        shapes=shapes,
        hovermode="x",
    )
