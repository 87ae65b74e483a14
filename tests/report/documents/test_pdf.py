import io

import pytest
from pypdf import PdfReader

from cbd_core.cli import main
from cbd_core.report.documents.estimates import browser_csv, estimates_file
from cbd_core.report.documents.pdf import pdf_report
from cbd_core.report.drawing import fonts
from cbd_core.report.story import story
from tests.report.documents.helpers import awkward, run, simulated


def read(content):
    pages = PdfReader(io.BytesIO(content)).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    return text, sum(len(page.images) for page in pages)


def test_it_tells_the_whole_story_and_text_stays_text():
    result = awkward()
    text, pictures = read(pdf_report(result, "{nb} **file**.csv", "A source"))
    pages = story(result)
    wanted = ["{nb} **file**.csv", "A source", *(page.title for page in pages)]
    assert [part for part in wanted if part not in text] == []
    assert pictures == sum(page.chart is not None for page in pages)


def test_cyrillic_and_greek_need_no_font_of_the_system(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    frame = simulated().assign(name=lambda f: "Москва Αθήνα " + f.name)
    text, _ = read(pdf_report(run(frame, label="name", display={"parts": "who"}), "a.csv"))
    assert "Москва Αθήνα Unit" in text and "no font" not in text


def test_letters_that_no_font_has_are_owned_up_to(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(fonts, "_installed", list)
    simulated().assign(name="東京").to_csv(tmp_path / "a.csv", index=False)
    options = [
        "--value",
        "a",
        "--label",
        "name",
        "--se",
        "se",
        "--prior",
        "conjugate",
        "--methods",
        "bayes",
        "--report",
    ]
    main(["denoise", str(tmp_path / "a.csv"), *options, str(tmp_path / "a.pdf")])
    assert "no font for '京' and '東'" in capsys.readouterr().err
    assert "has no font for" in read((tmp_path / "a.pdf").read_bytes())[0]


def test_a_font_of_the_system_supplies_other_letters():
    if fonts.fonts_for("東京").missing:
        pytest.skip("this computer has no font for Japanese")
    text, _ = read(pdf_report(run(display={"title": "東京の学校", "parts": "finding"}), "a.csv"))
    assert "東京の学校" in text.replace("\0", "") and "no font" not in text


def test_only_the_browsers_csv_is_marked_for_excel():
    result = run(simulated().assign(name="École"))
    assert browser_csv(result) == "\ufeff".encode() + estimates_file(result, "csv")
    assert estimates_file(result, "csv").startswith(b'"name"')
