"""One HTML file that works offline and prints well. It has no scripts and fetches nothing."""

from cbd_core.analysis import METHODS, Result
from cbd_core.examples import APP_FOLDER
from cbd_core.report import words
from cbd_core.report.charts.checks import evidence_chart
from cbd_core.report.charts.compare import presented_chart
from cbd_core.report.charts.description import Chart
from cbd_core.report.charts.style import COLOURS
from cbd_core.report.drawing.image import image
from cbd_core.report.evidence import evidence_key, evidence_sentences, evidence_title
from cbd_core.report.findings import ASSUMPTION, comparison_table
from cbd_core.report.methods import methods_paragraph


def _svg(chart: Chart) -> str:
    document = image(chart, "svg").decode()
    return document[document.index("<svg") :]


def html_report(result: Result, source_name: str, credit: str = "") -> bytes:
    """`credit` is the data's source and terms."""
    from jinja2 import StrictUndefined, Template

    source = (APP_FOLDER / "assets" / "report.html").read_text(encoding="utf-8")
    template = Template(source, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    chart = presented_chart(result)
    tested = evidence_sentences(result) if result.validation else []
    page = template.render(
        title=words.title(result, source_name),
        byline=words.byline(result, source_name),
        finding=words.finding(result),
        figures=[_svg(page) for page in chart.pages(6 if chart.headings else 3)],
        evidence=[(text, _svg(evidence_chart(result, j))) for j, text in enumerate(tested)],
        evidence_title=tested and evidence_title(result),
        evidence_key=tested and evidence_key(result),
        figure_key=words.figure_key(result),
        cautions=result.warnings,
        tables=[
            (result.axis_label(j), comparison_table(result, j)) for j in range(result.dimension)
        ],
        assumption=ASSUMPTION,
        colours={METHODS[key].title: colour for key, colour in COLOURS.items()},
        meanings={METHODS[key].title: METHODS[key].meaning for key in result.methods},
        remarks=words.remarks(result),
        set_aside=words.set_aside(result),
        methods=methods_paragraph(result),
        citation=words.CITATION,
        credit=credit,
    )
    return page.encode(errors="replace")
