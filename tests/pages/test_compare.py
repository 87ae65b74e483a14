import numpy as np
import pandas as pd
import pytest

from cbd_core.report.documents.saved import Saved, save
from cbd_core.settings import Settings
from tests.pages.driving import change, press, result, start, text, upload, widget, workspace


def scores(count=60, **more):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(
        {"score": rng.normal(0, 2, count), "se": rng.uniform(0.5, 1, count), **more}
    )
    return frame.to_csv(index=False).encode()


def test_opens_on_five_finished_estimates():
    app = start()
    assert list(result(app).estimates) == ["raw", "bayes", "variance", "distribution", "general"]
    assert len(app.get("plotly_chart")) == 1
    assert "Estimated true values" in text(app)


def test_a_change_redoes_only_what_depends_on_it():
    app = upload(start(), "scores.csv", scores())
    before = result(app)
    change(widget(app, "display.bins"), 12)
    assert result(app).methods["general"] is before.methods["general"]
    change(widget(app, "general.moments"), 3)
    assert result(app).model is before.model
    assert result(app).methods["distribution"] is before.methods["distribution"]
    assert len(result(app).methods["general"].attainments) == 3


def test_choices_survive_pages_and_a_look_at_an_example():
    app = upload(start(), "scores.csv", scores())
    change(widget(app, "prior.kind"), "smooth")
    change(widget(app, "prior.tau 0"), 0.4)
    app.switch_page("pages/data.py").run()
    app.switch_page("pages/compare.py").run()
    assert widget(app, "prior.tau 0").value == 0.4
    change(widget(app, "source"), ("example", "schools"))
    assert widget(app, "prior.kind").value == "adaptive"
    change(widget(app, "source"), ("own", "scores.csv"))
    assert result(app).model.tau == [0.4]


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04cut off", b"\x89PNG\r\n\x1a\n"])
def test_a_bad_upload_leaves_the_analysis_as_it_was(content):
    app = upload(upload(start(), "scores.csv", scores()), "bad.xlsx", content)
    assert "'bad.xlsx' was not opened" in text(app)
    assert result(app).n_used == 60


def test_a_refused_file_can_be_read_with_an_override():
    content = b"name;score;se\n" + b"".join(b"a%d;%d;1\n" % (i, i) for i in range(40))
    app = upload(start(), "odd.csv", content + b"z;1;1;extra;cells\nzz;2;1\n")
    app.switch_page("pages/data.py").run()
    change(widget(app, "unread delimiter"), "none")
    assert workspace(app).name == "odd.csv"


def test_a_missing_noise_column_is_asked_for_and_can_be_typed():
    app = upload(
        start(),
        "plain.csv",
        pd.DataFrame({"score": np.linspace(-4.5, 4.5, 40)}).to_csv(index=False).encode(),
    )
    assert "What do you want to compare?" in text(app)
    change(widget(app, "likelihood"), "normal")
    change(widget(app, "column value 0"), "score")
    assert "still to be chosen" in text(app)
    workspace(app).guess(columns={"value": "score", "se": "1.5"})
    app.run()
    assert widget(app, "column se 0").value == "1.5"
    assert (result(app).units.data.se == 1.5).all()


def test_switching_the_layout_reinterprets_the_same_column():
    app = upload(start(), "scores.csv", scores())
    se = result(app).units.data.se
    change(widget(app, "form"), "Variance")
    np.testing.assert_allclose(result(app).units.data.se, np.sqrt(se))


def test_a_second_coordinate_finds_its_own_standard_error():
    rng = np.random.default_rng(3)
    app = upload(start(), "two.csv", scores(height=rng.normal(0, 2, 60), height_se=0.7))
    workspace(app).guess(columns={"value": "score", "se": "se"})
    app.run()
    press(app, "Add a coordinate")
    change(widget(app, "column value 1"), "height")
    assert result(app).settings.columns["se"] == ("se", "height_se")
    change(widget(app, "orders"), ["y <= x"])
    values = result(app).estimates["general"]
    assert (values[:, 1] <= values[:, 0]).all()


def test_a_failed_method_leaves_the_others():
    app = upload(start(), "scores.csv", scores())
    change(widget(app, "support"), "x >> 1")
    assert list(result(app).estimates) == ["raw", "bayes", "variance", "distribution"]
    assert "In the formula 'x >> 1'" in text(app)


def test_clicked_and_typed_constraints_are_one_list():
    app = upload(start(), "scores.csv", scores())
    change(widget(app, "share x"), 1.0)
    assert widget(app, "functions").value == "x > 1"
    change(widget(app, "functions"), "x > 1 = 0.25")
    assert (result(app).estimates["general"] > 1).sum() == 15


def test_a_dominant_unit_is_named_and_can_be_left_out():
    app = upload(start(), "scores.csv", scores() + b"5000,1\n")
    assert "Row 61" in text(app)
    press(app, "Leave out")
    assert result(app).n_used == 60
    app.switch_page("pages/data.py").run()
    press(app, "Put back")
    assert result(app).n_used == 61


def test_own_estimates_need_no_raw_data():
    app = upload(start(), "scores.csv", scores())
    change(widget(app, "likelihood"), "own")
    change(widget(app, "own.columns"), ["score"])
    change(widget(app, "own.sd"), ["se"])
    frame, found = workspace(app).table.frame, result(app)
    assert "raw" not in found.estimates
    assert found.estimates["variance"].var() == pytest.approx(
        frame.score.var(ddof=0) + (frame.se**2).mean()
    )


def test_a_saved_analysis_opens_from_the_upload_box():
    settings = Settings.parse({"prior": {"kind": "conjugate"}, "display": {"title": "<b>Mine</b>"}})
    app = upload(start(), "a.cbd", save(Saved("scores.csv", scores(), settings)))
    assert widget(app, "prior.kind").value == "conjugate"
    assert any("&lt;b&gt;Mine" in element.proto.body for element in app.get("html"))


def test_customers_reach_the_published_segments_by_clicks(studies):
    app = upload(start(), "customers.csv", (studies / "marketing_customers.csv").read_bytes())
    change(
        widget(app, "group by"),
        ["recency", "history_segment", "zip_code", "mens", "womens", "newbie"],
    )
    change(widget(app, "arm"), "segment")
    change(widget(app, "grouping.arm.treated"), "Womens E-Mail")
    change(widget(app, "grouping.min_rows"), 10)
    change(widget(app, "column value 0"), "visit")
    assert widget(app, "grouping.arm.control").value == "No E-Mail"
    assert result(app).n_used == 543
