"""A row of a chart on a slide, as native charts that each have a sheet of data behind them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from pptx.chart.data import CategoryChartData, XyChartData
from pptx.dml.color import RGBColor
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LABEL_POSITION,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.enum.dml import MSO_LINE
from pptx.enum.text import PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.util import Inches, Pt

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
    Place,
    Row,
    Rule,
)
from cbd_core.report.charts.style import INK, MUTED, RULE
from cbd_core.wording import letters_wide, nice_step, printable

Box = tuple[float, float, float, float]  # left, top, width and height, in inches
_DASHES = {
    "solid": MSO_LINE.SOLID,
    "dot": MSO_LINE.SQUARE_DOT,
    "dash": MSO_LINE.DASH,
    "dashdot": MSO_LINE.DASH_DOT,
    "longdash": MSO_LINE.LONG_DASH,
    "longdashdot": MSO_LINE.LONG_DASH_DOT,
}
_MARKERS = {
    "square": XL_MARKER_STYLE.SQUARE,
    "diamond": XL_MARKER_STYLE.DIAMOND,
    "x": XL_MARKER_STYLE.X,
    "triangle-up": XL_MARKER_STYLE.TRIANGLE,
}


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


def _is_named(axis: Axis) -> bool:
    """Whether its ticks are more than numbers in other units, which an axis can show by itself."""
    is_rescaled = axis.scale is not PLAIN and not axis.scale.shown_as
    return axis.ticks is not None and not (axis.log or is_rescaled)


def _ends(axis: Axis, ticks: int) -> tuple[float, float]:
    """PowerPoint counts ticks from the axis's start, so that is moved out to a round value."""
    (start, end), factor = map(float, axis.limits), axis.scale.factor
    if axis.log:
        return 10.0 ** np.floor(np.log10(start)), end
    if _is_named(axis) or start > end:
        return start, end
    step = nice_step(factor * (end - start) / ticks)
    return float(np.floor(factor * start / step + 1e-9) * step / factor), end


def _scale(drawn: Any, axis: Axis, ticks: int) -> None:
    factor, after = axis.scale.factor, "%" if axis.percent else axis.scale.after
    if axis.log:
        drawn._element.scaling.insert(0, _element("logBase", value=10))
    elif not _is_named(axis):
        drawn.major_unit = nice_step(factor * float(np.ptp(axis.limits)) / ticks)
    ends = sorted(float(f"{factor * end:.12g}") for end in _ends(axis, ticks))
    drawn.minimum_scale, drawn.maximum_scale = ends
    drawn.reverse_order = axis.limits[0] > axis.limits[1]
    numbered = axis.visible and not _is_named(axis)
    drawn.has_major_gridlines &= numbered
    drawn.tick_label_position = (
        XL_TICK_LABEL_POSITION.LOW if numbered else XL_TICK_LABEL_POSITION.NONE
    )
    signs = (f'"{sign}"' * bool(sign) for sign in (axis.scale.before, after))
    drawn.tick_labels.number_format = "General".join(signs)
    drawn.tick_labels.number_format_is_linked = False


def _literal(text: str) -> str:
    """PowerPoint would read _x0041_ as the letter A."""
    return re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", printable(text))


def _as_text(name: str) -> str:
    """A leading space keeps a series' name from being read as a formula or a link in its sheet."""
    return " " * bool(re.match(r"\W|\w+:", name)) + _literal(name)


def _bin_name(axis: Axis, middle: float, step: float, is_round: bool) -> str:
    if axis.scale.shown_as:
        return f"{axis.scale.shown(middle):.3g}"
    if not is_round:
        return axis.scale.text(middle, 100 * step)
    if axis.ticks is not None and axis.scale is PLAIN:
        return axis.ticks.get(middle, "")
    return axis.scale.exactly(round(middle / step, 6) * step)


def _bar_chart(slide: Any, box: Box, panel: Panel, description: str) -> Any:
    """With a rule, the bars on its side are darker. Lines are taken at the middles of the bars."""
    every = [mark for mark in panel.marks if isinstance(mark, Bars)]
    step, ends = every[0].step, np.concatenate([bars.x for bars in every])
    middles = ends.min() + step * np.arange(round(np.ptp(ends) / step) + 1)
    lines = [
        line for mark in panel.marks if not isinstance(mark, Rule) for line in _lines(mark, panel)
    ]
    rule = next((mark.line for mark in panel.marks if isinstance(mark, Rule)), None)
    data, colours = CategoryChartData(), []
    is_round = rule is None or rule.digits is None  # or bins start from an average
    data.categories = [_bin_name(panel.x, middle, step, is_round) for middle in middles]
    for bars in every:
        heights = np.full(len(middles), None)
        heights[np.round((bars.x - middles[0]) / step).astype(int)] = bars.y
        parts = [(bars.name or "Bars", middles == middles, bars.opacity)]
        if rule is not None:
            beyond = rule.is_beyond(middles)
            parts = [(f"Not {rule}", ~beyond, 0.55), (str(rule).capitalize(), beyond, 1.0)]
        for name, among, strength in parts:
            data.add_series(name, [h if a else None for h, a in zip(heights, among, strict=True)])
            colours.append(rgb(bars.colour, strength))
    for line in lines:
        data.add_series(_as_text(line.name), np.interp(middles, line.x, line.y).tolist())
    data.add_series("Axis labels", [0] * len(middles))
    chart = _chart(slide, XL_CHART_TYPE.COLUMN_CLUSTERED, box, data, description)
    plot = chart.plots[0]
    plot.gap_width, plot.overlap = round(100 / every[0].fill - 100), 100
    *drawn, baseline = plot.series
    for series, colour in zip(drawn, colours, strict=False):
        series.format.fill.solid()
        series.format.fill.fore_color.rgb = colour
    for series, line in zip(drawn[len(colours) :], lines, strict=True):
        _stroke(series, line)
    baseline.format.line.fill.background()
    _make_lines(plot._element, [series._element for series in (*drawn[len(colours) :], baseline)])
    _scale(chart.value_axis, panel.y, 5)

    longest = max(len(category.label) for category in data.categories)
    room = (box[2] - 0.6) / (0.15 + 0.085 * longest)
    _label_bins(
        chart, baseline._element, middles[0] / step - 0.5, len(middles), room, 0.52 / box[2]
    )
    return chart


def _label_bins(
    chart: Any, baseline: Any, first: float, count: int, room: float, margin: float
) -> None:
    """Labels on a few points of a hidden line, since LibreOffice cannot thin out an axis's own.

    `first` is the first bin's left edge, in bins from 0.
    """
    spacings = [n for n in (1, 2, 4, 5, 8, 10, 15, 20, 25, 40, 50, 100) if 2 * n <= count] or [1]
    every = next((n for n in spacings if count / n <= room), spacings[-1])
    chosen = range(-int(np.floor(first + 0.75)) % every, count, every)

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

    _place_plot(chart, x=margin, y=0.03, w=0.96 - margin, h=0.88)


def _place_plot(chart: Any, **size: float) -> None:
    """In shares of the chart, to leave room for labels that are not an axis's own."""
    place = {"layoutTarget": "inner", "xMode": "edge", "yMode": "edge"}
    manual = "".join(f'<c:{name} val="{value}"/>' for name, value in (place | size).items())
    area = chart._chartSpace.plotArea
    for layout in area.findall(qn("c:layout")):
        area.remove(layout)
    area.insert(0, _element("layout", f"<c:manualLayout>{manual}</c:manualLayout>"))


def _make_lines(bar_plot: Any, moved: list[Any]) -> None:
    """Move series of bars into a line plot on the same axes, which python-pptx cannot do."""
    axes = "".join(f'<c:axId val="{axis.get("val")}"/>' for axis in bar_plot.findall(qn("c:axId")))
    lines = _element("lineChart", f'<c:grouping val="standard"/><c:varyColors val="0"/>{axes}')
    for series in moved:
        for flag in series.findall(qn("c:invertIfNegative")):
            series.remove(flag)
        series.find(qn("c:cat")).addprevious(_element("marker", '<c:symbol val="none"/>'))
        series.append(_element("smooth", value=0))
        lines.find(qn("c:axId")).addprevious(series)
    bar_plot.addnext(lines)


def _lines(mark: Mark, panel: Panel) -> list[Line]:
    match mark:
        case Line():
            return [mark]
        case Rule():
            return [mark.as_line(panel.y)]
        case Band():
            look: dict[str, Any] = {"colour": mark.colour, "opacity": 0.5, "width": 1.2}
            return [
                Line(mark.x, mark.upper, name=mark.name, **look),
                Line(mark.x, mark.lower, **look),
            ]
    return []


def _stroke(series: Any, line: Line) -> None:
    drawn = series.format.line
    drawn.color.rgb, drawn.width = rgb(line.colour, line.opacity), Pt(0.85 * line.width)
    drawn.dash_style = _DASHES[line.dash]


def _dot(series: Any, dots: Dots) -> None:
    marker, colour = series.marker, rgb(dots.colour, dots.opacity)
    series.format.line.fill.background()
    marker.style = _MARKERS.get(dots.symbol, XL_MARKER_STYLE.CIRCLE)
    marker.size = max(round(0.7 * np.median(dots.size)), 2)
    marker.format.line.color.rgb = colour
    marker.format.fill.solid()
    marker.format.fill.fore_color.rgb = colour
    if dots.hollow or dots.symbol == "x":
        marker.format.fill.background()


def _xy_chart(slide: Any, box: Box, panel: Panel, description: str) -> Any:
    marks = [mark.sample if isinstance(mark, Density) else mark for mark in panel.marks]
    drawn: list[Line | Dots] = [
        part
        for m in marks
        for part in ([m] if isinstance(m, Dots) else _lines(m, panel))
        if len(part.x)
    ]
    # An axis of numbers cannot show names, so they label the points of a hidden series along it.
    named: dict[Dots, list[tuple[str, Place]]] = {}
    x_ticks = max(3, int(0.7 * box[2]))
    # A hair inside the axes, whose ends are rounded: a point outside them would lose its label.
    left, bottom = (a + 1e-6 * (b - a) for a, b in (_ends(panel.x, x_ticks), _ends(panel.y, 5)))
    if panel.x.ticks and _is_named(panel.x):
        along = Dots(list(panel.x.ticks), [bottom] * len(panel.x.ticks), size=1, colour=RULE)
        named[along] = [(text, "below") for text in panel.x.ticks.values()]
    if panel.y.ticks and _is_named(panel.y):
        along = Dots([left] * len(panel.y.ticks), list(panel.y.ticks), size=1, colour=RULE)
        named[along] = [(text, "left") for text in panel.y.ticks.values()]
    has_named_axis = bool(named)
    beside = {
        Dots(m.x, m.y, size=1, colour=RULE): list(zip(m.texts, m.places, strict=True))
        for m in marks
        if isinstance(m, Labels)
    }
    named |= beside
    factors = [panel.x.scale.factor, panel.y.scale.factor]
    drawn, data = [*drawn, *named], XyChartData()
    for index, mark in enumerate(drawn):
        series = data.add_series(_as_text(mark.name))
        # LibreOffice drops a series that is shorter than a later one.
        padding = max(len(later.x) for later in drawn[index:]) - len(mark.x)
        for x, y in (np.column_stack([mark.x, mark.y]) * factors).tolist() + [
            [np.nan, np.nan]
        ] * padding:
            series.add_data_point(*((None, None) if np.isnan(x + y) else (x, y)))
    chart = _chart(slide, XL_CHART_TYPE.XY_SCATTER_LINES, box, data, description)
    for mark, series in zip(drawn, chart.plots[0].series, strict=True):
        if isinstance(mark, Line):
            _stroke(series, mark)
            series.marker.style = XL_MARKER_STYLE.NONE
            continue
        _dot(series, mark)
        for point, (text, place) in zip(series.points, named.get(mark, ()), strict=False):
            point.data_label.position = getattr(XL_LABEL_POSITION, place.upper())
            frame = point.data_label.text_frame
            frame.text, frame.word_wrap = _literal(text), False
            if mark in beside:
                series.marker.style = XL_MARKER_STYLE.NONE
                frame.paragraphs[0].runs[0].font.size = Pt(8)
    _scale(chart.category_axis, panel.x, x_ticks)
    _scale(chart.value_axis, panel.y, 5)
    if panel.y.limits[0] > panel.y.limits[1]:  # the numbers belong at the foot
        chart.category_axis.format.line.fill.background()
        chart.category_axis.tick_label_position = (
            XL_TICK_LABEL_POSITION.NONE if _is_named(panel.x) else XL_TICK_LABEL_POSITION.HIGH
        )
    if has_named_axis:
        longest = max(map(letters_wide, (panel.y.ticks or {}).values()), default=3)
        margin = min((0.3 + 0.095 * longest) / box[2], 0.4)
        legend = 2.9 / box[2] if box[2] > 8 else 0.04
        _place_plot(chart, x=margin, y=0.03, w=1 - margin - legend, h=0.97 - 0.4 / box[3])
    return chart


def _legend(chart: Any) -> None:
    chart.has_legend, chart.font.size = True, Pt(13)
    chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.RIGHT, False
    names = [series.name for plot in chart.plots for series in plot.series]
    for index, name in reversed(list(enumerate(names))):
        if name in ("", "Axis labels", *names[:index]):
            hidden = _element("legendEntry", f'<c:idx val="{index}"/><c:delete val="1"/>')
            chart.legend._element.insert(1, hidden)


def draw_row(slide: Any, chart: Chart, row: Row, box: Box) -> None:
    left, top, whole, height = box
    width, headed = (whole - 0.1) / len(row.panels), 0.8 * bool(chart.headings)
    inner = (top + headed, height - headed - 0.4)
    for index, heading in enumerate(chart.headings):
        start = left + 0.1 + index * width
        label(
            slide,
            (start, top, width, 0.35),
            heading.title,
            14 if width > 2.2 else 12,
            colour=INK,
            bold=True,
        )
        if heading.failure:
            label(slide, (start + 0.1, inner[0], width - 0.2, inner[1]), heading.failure, 12)
    for place, (index, panel) in enumerate(row.drawn):
        start = left + 0.1 + index * width
        draw = _bar_chart if any(isinstance(mark, Bars) for mark in panel.marks) else _xy_chart
        subject = chart.headings[index].title if chart.headings else panel.y.title
        drawn = draw(
            slide,
            (start, inner[0], width, inner[1]),
            panel,
            printable(f"{subject}: {panel.x.title}"),
        )
        if not chart.headings and draw is _xy_chart:
            _legend(drawn)
        for line, note in enumerate(filter(None, [" · ".join(panel.caption), panel.corner])):
            label(slide, (start, inner[0] - 0.48 + 0.24 * line, width, 0.28), note, 12 - line)
        if panel.y.title and not (place and row.shares("y")):
            upright = label(
                slide, (start - 0.5, inner[0], 0.5, inner[1]), panel.y.title, 15, colour=INK
            )
            upright.text_frame._bodyPr.set("vert", "vert270")
        if not row.shares("x"):
            label(slide, (start, sum(inner), width, 0.4), panel.x.title, 15, colour=INK)
    if row.shares("x"):
        label(slide, (left, sum(inner), whole, 0.4), row.label, 15, colour=INK)


def write(
    shape: Any,
    texts: Sequence[str],
    size: float,
    colour: str = INK,
    bold: bool = False,
    align: Any = PP_ALIGN.LEFT,
) -> None:
    frame = shape.text_frame
    frame.word_wrap, frame.text = True, "\n".join(map(_literal, texts))
    for paragraph in frame.paragraphs:
        paragraph.alignment = align
        for font in (paragraph.font, *(run.font for run in paragraph.runs)):
            font.size, font.bold, font.color.rgb = Pt(size), bold, rgb(colour)


def label(slide: Any, box: Box, text: str, size: float, **look: Any) -> Any:
    shape = slide.shapes.add_textbox(*map(Inches, box))
    shape.text_frame.margin_left = shape.text_frame.margin_right = 0
    write(shape, [text], size, **{"align": PP_ALIGN.CENTER, "colour": MUTED, **look})
    return shape
