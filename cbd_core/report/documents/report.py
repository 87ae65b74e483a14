"""One HTML file that works offline and prints well. It has no scripts and fetches nothing."""

from cbd_core.analysis import METHODS, Result
from cbd_core.folders import ASSETS
from cbd_core.report import words
from cbd_core.report.charts.description import Chart
from cbd_core.report.charts.style import COLOURS
from cbd_core.report.drawing.image import image
from cbd_core.report.story import story


def _svg(chart: Chart) -> str:
    document = image(chart, "svg").decode()
    return document[document.index("<svg") :]


def html_report(result: Result, source_name: str, credit: str = "") -> bytes:
    """`credit` is the data's source and terms."""
    from jinja2 import StrictUndefined, Template

    source = (ASSETS / "report.html").read_text(encoding="utf-8")
    template = Template(source, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = template.render(
        pages=story(result),
        byline=words.byline(result, source_name),
        credit=credit,
        stamp=words.stamp(result),
        images=lambda chart: [_svg(part) for part in chart.pages(6 if chart.headings else 3)],
        colours={METHODS[key].title: colour for key, colour in COLOURS.items()},
    )
    return page.encode(errors="replace")
