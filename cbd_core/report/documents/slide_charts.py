"""Native PowerPoint charts, each with a sheet of data behind it.

The user's text never goes into those sheets, where it could be read as a formula.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pptx.chart.data import CategoryChartData, XyChartData
from pptx.dml.color import RGBColor
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.enum.dml import MSO_LINE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.util import Inches, Pt

from cbd_core.report.charts.binning import HistogramRow, nice_step
from cbd_core.report.charts.clouds import CloudRow
from cbd_core.report.charts.scene import (
    CONTOUR_TITLE,
    Column,
    Scene,
    overlay_line,
    overlay_name,
    reference_title,
)
from cbd_core.report.charts.style import DASHES
from cbd_core.report.documents.image import INK, MUTED, RULE
from cbd_core.report.findings import LATENT_TITLE
from cbd_core.stats.arrays import Array

Box = tuple[float, float, float, float]  # left, top, width and height, in inches
_DASHES = {
    "solid": MSO_LINE.SOLID,
    "dot": MSO_LINE.SQUARE_DOT,
    "dash": MSO_LINE.DASH,
    "dashdot": MSO_LINE.DASH_DOT,
    "longdash": MSO_LINE.LONG_DASH,
    "longdashdot": MSO_LINE.LONG_DASH_DOT,
}


@dataclass(frozen=True, eq=False)
class _Series:
    name: str
    points: Array  # (points, 2); a row of NaN breaks a line
    colour: str
    width: float = 0.0  # of the line; 0 for markers alone
    dash: str = "solid"
    hollow: bool = False


def rgb(colour: str, strength: float = 1.0) -> RGBColor:
    """`strength` below 1 mixes in white."""
    return RGBColor(*(round(255 - strength * (255 - part)) for part in bytes.fromhex(colour[1:])))


def _element(tag: str, inside: str = "", value: object = None) -> Any:
    attribute = "" if value is None else f' val="{value}"'
    return parse_xml(f"<c:{tag} {nsdecls('c')}{attribute}>{inside}</c:{tag}>")


def _chart(slide: Any, kind: Any, box: Box, data: Any, description: str) -> Any:
    frame = slide.shapes.add_chart(kind, *map(Inches, box), data)
    frame.element.xpath(".//p:cNvPr")[0].set("descr", description)
    chart = frame.chart
    chart.has_title = chart.has_legend = False
    chart.font.size, chart.font.color.rgb = Pt(11), rgb(MUTED)
    chart.value_axis.has_major_gridlines = True
    chart.value_axis.major_gridlines.format.line.color.rgb = rgb(RULE)
    chart.value_axis.format.line.fill.background()
    chart.value_axis.major_tick_mark = XL_TICK_MARK.NONE
    chart.category_axis.format.line.color.rgb = rgb(RULE)
    chart.category_axis.major_tick_mark = XL_TICK_MARK.NONE
    return chart


def _scale(axis: Any, low: float, high: float, ticks: int, percent: bool = False) -> None:
    """PowerPoint counts ticks from the axis's end, so the end is moved out to a round value."""
    step = nice_step((high - low) / ticks)
    start = float(f"{np.floor(low / step + 1e-9) * step:.12g}")
    axis.minimum_scale, axis.maximum_scale, axis.major_unit = start, float(high), step
    axis.tick_label_position = XL_TICK_LABEL_POSITION.LOW
    axis.tick_labels.number_format = 'General"%"' if percent else "General"
    axis.tick_labels.number_format_is_linked = False


def histogram(slide: Any, box: Box, row: HistogramRow, column: Column, top: float) -> None:
    """Bars on the reference value's rarer side are darker."""
    middles = [float(f"{middle:.12g}") for middle in (row.edges[1:] + row.edges[:-1]) / 2]
    shares, above = row.bars[column.key].shares, np.greater(middles, row.reference or 0.0)
    data = CategoryChartData()
    data.categories = [f"{middle:,.10g}" for middle in middles]
    for name, among in (("Below the reference", ~above), ("From the reference up", above)):
        data.add_series(name, [float(s) if a else None for s, a in zip(shares, among, strict=True)])
    data.add_series(LATENT_TITLE, np.interp(middles, row.curve_x, row.curve).tolist())
    data.add_series("Axis labels", [0] * len(middles))
    chart = _chart(slide, XL_CHART_TYPE.COLUMN_CLUSTERED, box, data, f"Histogram: {column.title}")
    plot = chart.plots[0]
    plot.gap_width, plot.overlap = 8, 100
    *bars, curve, baseline = plot.series
    for series, side in zip(bars, ("below", "above"), strict=True):
        series.format.fill.solid()
        series.format.fill.fore_color.rgb = rgb(column.colour, 1.0 if side == row.side else 0.55)
    curve.format.line.color.rgb, curve.format.line.width = rgb(INK), Pt(1.5)
    baseline.format.line.fill.background()
    _make_lines(plot._element, [curve._element, baseline._element])
    _scale(chart.value_axis, 0, top, 5, percent=True)

    longest = max(len(category.label) for category in data.categories)
    room = (box[2] - 0.6) / (0.15 + 0.085 * longest)
    _label_bins(chart, baseline._element, row.edges, room, 0.52 / box[2])


def _label_bins(chart: Any, baseline: Any, edges: Array, room: float, margin: float) -> None:
    """Labels on a few points of a hidden line, since LibreOffice cannot thin out an axis's own."""
    step, count = edges[1] - edges[0], len(edges) - 1
    spacings = [n for n in (1, 2, 4, 5, 8, 10, 15, 20, 25, 40, 50, 100) if 2 * n <= count] or [1]
    every = next((n for n in spacings if count / n <= room), spacings[-1])
    chosen = range(-int(np.floor(edges[0] / step + 0.75)) % every, count, every)

    def shown(name: int) -> str:
        parts = ("LegendKey", "Val", "CatName", "SerName", "Percent", "BubbleSize")
        return "".join(f'<c:show{part} val="{name * (part == "CatName")}"/>' for part in parts)

    font = (
        f'<c:txPr {nsdecls("a")}><a:bodyPr wrap="none"/><a:p><a:pPr><a:defRPr sz="1100">'
        f'<a:solidFill><a:srgbClr val="{MUTED[1:]}"/></a:solidFill>'
        "</a:defRPr></a:pPr></a:p></c:txPr>"
    )
    labels = "".join(
        f'<c:dLbl><c:idx val="{index}"/>{font}<c:dLblPos val="b"/>{shown(1)}</c:dLbl>'
        for index in chosen
    )
    baseline.find(qn("c:cat")).addprevious(_element("dLbls", labels + shown(0)))
    chart.category_axis.tick_label_position = XL_TICK_LABEL_POSITION.NONE

    place = {"layoutTarget": "inner", "xMode": "edge", "yMode": "edge"}
    size = {"x": margin, "y": 0.03, "w": 0.96 - margin, "h": 0.88}
    manual = "".join(f'<c:{name} val="{value}"/>' for name, value in (place | size).items())
    area = baseline.getparent().getparent()
    for layout in area.findall(qn("c:layout")):
        area.remove(layout)
    area.insert(0, _element("layout", f"<c:manualLayout>{manual}</c:manualLayout>"))


def _make_lines(bar_plot: Any, moved: list[Any]) -> None:
    """Move series of bars into a line plot on the same axes, which python-pptx cannot do."""
    axes = "".join(f'<c:axId val="{own.get("val")}"/>' for own in bar_plot.findall(qn("c:axId")))
    lines = _element("lineChart", f'<c:grouping val="standard"/><c:varyColors val="0"/>{axes}')
    for series in moved:
        for flag in series.findall(qn("c:invertIfNegative")):
            series.remove(flag)
        series.find(qn("c:cat")).addprevious(_element("marker", '<c:symbol val="none"/>'))
        series.append(_element("smooth", value=0))
        lines.find(qn("c:axId")).addprevious(series)
    bar_plot.addnext(lines)


def _xy_chart(slide: Any, box: Box, drawn: list[_Series], description: str) -> Any:
    drawn, data = [own for own in drawn if len(own.points)], XyChartData()
    for index, own in enumerate(drawn):
        series = data.add_series(own.name)
        # LibreOffice drops a series that is shorter than a later one.
        padding = max(len(later.points) for later in drawn[index:]) - len(own.points)
        for x, y in own.points.tolist() + [[np.nan, np.nan]] * padding:
            series.add_data_point(*((None, None) if np.isnan(x) else (x, y)))
    chart = _chart(slide, XL_CHART_TYPE.XY_SCATTER_LINES, box, data, description)
    for own, series in zip(drawn, chart.plots[0].series, strict=True):
        line, marker = series.format.line, series.marker
        if own.width:
            line.color.rgb, line.width = rgb(own.colour), Pt(own.width)
            line.dash_style, marker.style = _DASHES[own.dash], XL_MARKER_STYLE.NONE
            continue
        line.fill.background()
        marker.style = XL_MARKER_STYLE.CIRCLE
        if own.hollow:
            marker.size, marker.format.line.color.rgb = 6, rgb(own.colour)
            marker.format.fill.background()
        else:
            marker.size = 3 if len(own.points) < 600 else 2
            marker.format.fill.solid()
            marker.format.fill.fore_color.rgb = rgb(own.colour)
            marker.format.line.fill.background()
    return chart


def scatter(slide: Any, box: Box, row: CloudRow, column: Column, points: Array) -> None:
    drawn = [
        _Series(column.title, points, column.colour),
        _Series(CONTOUR_TITLE, row.contours, INK, 1.0),
        _Series("Spikes of the prior", row.spikes[:, :2], INK, hollow=True),
        _Series("Edge of allowed region", row.boundary, MUTED, 1.0, "dot"),
    ]
    chart = _xy_chart(slide, box, drawn, f"Scatter plot: {column.title}")
    _scale(chart.category_axis, *row.box[0], max(3, int(0.8 * box[2])))
    _scale(chart.value_axis, *row.box[1], 5)


def overlay(slide: Any, box: Box, row: HistogramRow, scene: Scene) -> None:
    cumulative, top = scene.view == "cumulative", scene.tops[row.coordinate]
    curve = row.curve_cumulative if cumulative else row.curve
    drawn = [_Series(LATENT_TITLE, np.column_stack([row.curve_x, curve]), INK, 1.25)]
    for column in scene.columns:
        if (bars := row.bars.get(column.key)) is not None:
            points = np.column_stack(overlay_line(row, bars, cumulative))
            name = overlay_name(column, bars)
            drawn.append(_Series(name, points, column.colour, 2.25, DASHES[column.key]))
    upright = np.array([[row.reference, 0], [row.reference, top]])
    drawn.append(_Series(reference_title(row), upright, MUTED, 1.0, "dash"))
    chart = _xy_chart(slide, box, drawn, "Every estimate's distribution on one pair of axes")
    chart.has_legend, chart.font.size = True, Pt(13)
    chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.RIGHT, False
    _scale(chart.category_axis, row.edges[0], row.edges[-1], 8)
    _scale(chart.value_axis, 0, top, 5, percent=True)
