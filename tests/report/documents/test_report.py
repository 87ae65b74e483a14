from lxml import html

from cbd_core.report import words
from cbd_core.report.documents.report import html_report
from cbd_core.report.story import story
from tests.report.documents.helpers import AWKWARD, awkward, pair, run, simulated


def test_it_holds_everything_as_text_and_fetches_nothing():
    result = awkward()
    page = html.fromstring(html_report(result, "<em>file.csv", "<a href=x>Source"))
    assert not page.xpath("//script | //b | //i | //u | //em | //a | //link | //*[@src]")
    assert page.findtext(".//h1") == AWKWARD and len(page.xpath("//figure//svg")) == 5
    text = page.text_content()
    for expected in (
        "59 <u>units from <em>file.csv, with 1 set aside",
        f"<script>{AWKWARD}",
        "<a href=x>Source",
        "Variance-constrained estimates could not be computed",
        "Adam Quinn Jaffe, Nikolaos Ignatiadis and Bodhisattva Sen",
        *result.warnings,
        *(page.title for page in story(result)),
    ):
        assert expected in text


def test_each_coordinate_has_a_table():
    page = html.fromstring(html_report(pair(), "file.csv"))
    for name in "ab":
        mean, spread = page.xpath(
            f"//section[starts-with(h2, '{name}: Details')]//tbody/tr[1]/td/text()"
        )[:2]
        raw = simulated()[name]
        assert (mean, spread) == (f"{raw.mean():.2f}", f"{raw.std(ddof=0):.2f}")


def test_rows_set_aside_are_counted_by_reason():
    frame = simulated()
    frame.loc[10:19, "a"] = None
    missing, chosen = words.set_aside(run(frame, label="name", left_out=[1, 3]))
    assert missing.count == 10 and missing.examples.endswith("Unit 18 and 2 more")
    assert (chosen.count, chosen.examples) == (2, "Unit 1 and Unit 3")
