"""One line and one direction in every part of the story, and the mark of an unconfirmed reading."""

import io
import re
import shutil
import subprocess
from itertools import combinations

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pptx import Presentation

from cbd_core import denoise
from cbd_core.report import answer
from cbd_core.report.charts.description import Axis, Dots, Labels, Line, Rule
from cbd_core.report.charts.labels import LETTER, LINE, WIDTH, spaced_labels
from cbd_core.report.charts.style import CALL_COLOURS
from cbd_core.report.documents.estimates import estimates_file
from cbd_core.report.documents.reports import report_file
from cbd_core.report.drawing.image import image
from cbd_core.report.listing import listing
from cbd_core.report.methods import methods_paragraph
from cbd_core.report.story import PARTS, funnel_page, story
from cbd_core.report.words import short_name
from tests.analysis.hospitals import COUNTS, OVERALL, fitted, hospitals

ALL = tuple(PARTS)
AVERAGE = f"the average ({OVERALL:.2%})"
MARK = "Unconfirmed reading"


def slides(result):
    deck = Presentation(io.BytesIO(report_file("pptx", result, "file", "")))
    return [
        " ".join(shape.text_frame.text for shape in slide.shapes if shape.has_text_frame)
        for slide in deck.slides
    ]


def test_with_no_line_given_the_finding_is_the_spread_and_who_differs():
    found = fitted()
    rows, spread = found.estimates, found.summary["latent"][0]["sd"]["estimate"]
    assert answer.headline(found._result) == (
        f"True values spread about {spread / rows.raw.std(ddof=0):.0%} as widely as the raw ones; "
        f"{(rows.call != 'unclear').sum()} of 60 hospitals clearly differ from {AVERAGE}"
    )
    _, higher, lower = answer.figures(found._result)
    assert [higher.value, lower.value] == [str((rows.call == c).sum()) for c in ("above", "below")]
    context = answer.context(found._result, 0)
    assert "during the period measured" in context and "overall rate" in context


def test_the_words_are_neutral_until_there_is_a_direction():
    result = fitted(parts=ALL)._result
    texts = list(listing(result).titles.values())
    for page in story(result)[:-1]:  # the methods paragraph has the statistician's terms
        texts += [page.description, *map(" ".join, page.figures)]
        texts.append(page.chart.words if page.chart else "")
    loaded = r"(?i)\b(best|worst|better|worse|top|bottom|promise|successes)\b"
    assert re.findall(loaded, " ".join(texts)) == []


def test_the_share_beyond_the_average_raises_no_caution_though_that_line_typed_does():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"value": rng.normal(20 + 4 * rng.normal(size=200) * (rng.random(200) < 0.1))}
    )
    usual = denoise(frame, columns={"value": "value", "se": 1}, methods=["bayes"])
    typed = denoise(frame, usual.settings, display={"reference": usual.summary["reference"]})
    unsettled = ["cannot settle" in " ".join(each.summary["warnings"]) for each in (usual, typed)]
    assert unsettled == [False, True]


def test_every_chart_has_the_one_line():
    lines = [
        mark.line.value if isinstance(mark, Rule) else mark.y[0]
        for page in story(fitted(parts=ALL)._result)
        if page.chart
        for mark in page.chart.rows[0].panels[0].marks
        if isinstance(mark, Rule | Line) and mark.name == AVERAGE.capitalize()
    ]
    assert lines == pytest.approx([OVERALL] * 6)  # three histograms, two leagues and the funnel


@pytest.mark.parametrize(("count", "better"), [(60, "low"), (60, "high"), (250, "low")])
def test_the_slides_name_all_who_are_worse_and_do_so_first(count, better):
    found = denoise(hospitals(count), **COUNTS, label="hospital", display={"better": better})
    rows, texts = found.estimates, slides(found._result)
    named = {
        word: {
            name
            for text in texts
            if f"clearly {word} than the average" in text
            for name in re.findall(r"Hospital \d+", text)
        }
        for word in ("worse", "better")
    }
    assert named == {word: {*rows.hospital[rows.verdict == word]} for word in named}
    assert "clearly worse" in next(text for text in texts if "Hospital " in text)


def test_the_funnel_marks_and_names_those_who_are_called():
    found = fitted(better="low")
    rows, chart = found.estimates.set_index("hospital"), funnel_page(found._result, 0).chart
    marks = chart.rows[0].panels[0].marks
    for word in ("worse", "better"):
        (dots,) = (m for m in marks if isinstance(m, Dots) and m.name == f"Clearly {word}")
        assert {*dots.labels} == {*rows.index[rows.verdict == word]}
        assert dots.colour == CALL_COLOURS[word]
    (labels,) = (mark for mark in marks if isinstance(mark, Labels))
    named = rows.loc[list(labels.texts)]
    assert (
        "unclear" not in {*named.verdict} and len(named) > 0.8 * (rows.verdict != "unclear").sum()
    )
    assert list(labels.x) == list(named.admissions)
    assert labels.texts[0] in image(chart, "svg").decode()


def test_labels_never_cover_each_other():
    x, y = np.random.default_rng(0).uniform(0, [[WIDTH], [400]], (2, 150))
    axes = Axis((0, WIDTH)), Axis((0, 400))
    found = spaced_labels(x, y, ["ten letter"] * 150, np.ones(150, bool), axes, 400)
    across, up = 5 * LETTER + 6, LINE / 2 + 6
    moves = {"right": (across, 0), "left": (-across, 0), "above": (0, up), "below": (0, -up)}
    middles = np.column_stack([found.x, found.y]) + [moves[place] for place in found.places]
    assert 60 < len(middles) < 150
    assert all((abs(a - b) >= (10 * LETTER, LINE)).any() for a, b in combinations(middles, 2))


def test_long_names_that_differ_at_the_end_stay_apart():
    names = {short_name(f"Example Garden Centres Limited, Outlet Number {n}") for n in range(30)}
    assert len(names) == 30 and max(map(len, names)) == 24


@pytest.mark.parametrize("confirmed", [False, True])
def test_an_unconfirmed_reading_is_marked_on_everything_and_no_other_is(confirmed):
    found = fitted(confirmed, parts=ALL)
    result = found._result
    book = openpyxl.load_workbook(io.BytesIO(estimates_file(result, "xlsx")))
    texts = [
        *slides(result),
        report_file("html", result, "file", "").decode().partition("<section>")[0],
        " ".join(book.sheetnames),
        methods_paragraph(result),
        found.figure().to_json(),
        *(image(page.chart, "svg").decode() for page in story(result) if page.chart),
    ]
    assert {MARK in text for text in texts} == {not confirmed}
    assert book.active.title == "Estimates" and book.active.max_row == 61


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
@pytest.mark.parametrize("confirmed", [False, True])
def test_so_is_every_page_of_the_pdf(confirmed):
    pdf = report_file("pdf", fitted(confirmed, parts=ALL)._result, "file", "")
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True).stdout.decode()
    pages = text.split("\f")[:-1]
    assert len(pages) > 2 and {MARK in page for page in pages} == {not confirmed}
