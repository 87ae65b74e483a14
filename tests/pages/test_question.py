"""The pages ask what a table is to be asked, in place of a result."""

import io
import re
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cbd_core.cli import main
from cbd_core.report.documents.saved import Saved, load, save
from tests.pages.driving import change, press, result, start, text, upload, widget, workspace

INPUTS = Path(__file__).parents[1] / "inputs"
TOP_SCORES = "Number of Papers with scores 6 or 7"


def opened(name):
    return upload(start(), Path(name).name, (INPUTS / name).read_bytes())


def with_table(frame):
    return upload(start(), "table.csv", pd.DataFrame(frame).to_csv(index=False).encode())


def cards(app):
    bodies = " ".join(element.proto.body for element in app.get("html"))
    return [unescape(title) for title in re.findall('"cbd-card-title">(.*?)</h2>', bodies)]


def choose(app, title):
    buttons = [button for button in app.button if button.label.startswith("Compare th")]
    buttons[cards(app).index(title)].click().run()
    assert not app.exception


def test_one_sensible_reading_goes_straight_to_its_panels():
    app = opened("question/deaths_and_admissions.csv")
    assert not cards(app) and "Caution" not in text(app) and "guess" not in text(app)
    assert "as in Hospital 001: 10 deaths of 349 admissions." in text(app)


def test_a_choice_confirms_the_reading_and_that_is_kept():
    app = opened("question/adjusted_rate.csv")
    assert cards(app) == ["value with its interval", "total_count relative to total_pop"]
    assert "Unit 01: 183 total_count among 51,150 total_pop" in text(app)
    for page in ("standouts", "units", "checks", "present", "compare"):
        app.switch_page(f"pages/{page}.py").run()
        assert len(cards(app)) == 2
    choose(app, "total_count relative to total_pop")
    change(widget(app, "display.view"), "overlay")
    press(app, "Undo")
    assert result(app).settings.likelihood == "poisson" and "Unconfirmed" not in text(app)
    assert not cards(app) and "Undo" not in [button.label for button in app.button]
    work = workspace(app)
    content = save(Saved(work.name, work.content, work.settings))
    assert load(content).settings.confirmed and not cards(upload(start(), "kept.cbd", content))


def test_an_unconfirmed_analysis_asks_and_then_opens_with_its_fit(tmp_path):
    saved = tmp_path / "guessed.cbd"
    file = INPUTS / "question" / "adjusted_rate.csv"
    main(["denoise", str(file), "--prior", "conjugate", "--reference", "300", "--save", str(saved)])
    app = upload(start(), saved.name, saved.read_bytes())
    choose(app, "value with its interval")
    settings = result(app).settings
    assert (settings.confirmed, settings.prior.kind) == (True, "conjugate")
    assert settings.display.reference == (300,)


def test_the_measure_comes_first_and_then_what_it_is_out_of():
    app = opened("question/wrong_numerator.csv")
    assert widget(app, "measure").options[1:] == ["Candidates", "Total Papers Sat", TOP_SCORES]
    change(widget(app, "measure"), TOP_SCORES)
    assert f"{TOP_SCORES}: out of what?" in text(app)
    choose(app, f"{TOP_SCORES} out of Total Papers Sat")
    assert result(app).settings.columns["trials"] == ("Total Papers Sat",)


def test_a_measure_with_one_reading_needs_no_second_question():
    app = opened("question/first_sheet.xlsx")
    press(app, "Change the question")
    assert not {"95% CI - Low", "Rank"} & {*widget(app, "measure").options}
    change(widget(app, "measure"), "YL Rate (Group A)")
    assert result(app).n_used == 9 and not cards(app)


def test_the_question_can_be_left_as_it_was_or_changed():
    app = opened("two_arm_means.csv")
    change(widget(app, "prior.kind"), "conjugate")
    press(app, "Change the question")
    press(app, "Go back to the result")
    assert result(app).settings.prior.kind == "conjugate"
    press(app, "Change the question")
    choose(app, next(title for title in cards(app) if "together" in title))
    assert result(app).dimension == 2
    press(app, "Undo")
    assert (result(app).dimension, result(app).settings.prior.kind) == (1, "conjugate")


def test_noise_that_the_table_lacks_can_be_typed():
    frame = pd.read_csv(INPUTS / "question" / "percent_as_count.csv")
    app = opened("question/percent_as_count.csv")
    change(widget(app, "measure"), frame.columns[2])
    assert not cards(app) and "out of what?" in text(app)
    change(widget(app, "typed trials"), -4)
    assert "not above 0" in text(app)
    change(widget(app, "typed trials"), 200)
    assert result(app).units.data.raw()[:, 0] == pytest.approx(frame.iloc[:, 2] / 100)


def test_individuals_lead_on_to_the_unit_and_the_comparison():
    app = opened("question/customers_mixed_case.csv")
    assert cards(app)[:2] == [
        "outcome, treatment against control, for each segment",
        "outcome for each segment",
    ]
    frame = pd.read_csv(INPUTS / "question" / "customers_mixed_case.csv")
    frame["arm"] = np.where(frame.arm.str.lower() == "control", "blue", "red")
    app = with_table(frame.rename(columns={"arm": "colour"}))
    change(widget(app, "asked arms"), "colour")
    choose(app, "outcome, red against blue, for each segment")
    assert result(app).n_used == 20 and (result(app).units.unit_of_row >= 0).all()


def test_slices_are_asked_for_last():
    app = opened("long_form_pooled.csv")
    assert "Which rows" in text(app)
    change(widget(app, "asked Age"), "under ten")
    choose(app, "Only Age under ten")
    assert result(app).n_used == 20 and "Caution. Each" not in text(app)


def test_another_likelihood_keeps_the_measure():
    app = opened("question/deaths_and_admissions.csv")
    change(widget(app, "likelihood"), "poisson")
    assert result(app).settings.columns == {"value": ("deaths",), "exposure": ("admissions",)}
    assert not cards(app)


def test_column_names_stay_text_on_the_cards():
    name = "<img src=x>**b**"
    frame = pd.read_csv(io.BytesIO((INPUTS / "question" / "adjusted_rate.csv").read_bytes()))
    app = with_table(frame.rename(columns={"value": name}))
    assert f"{name} with its interval" in cards(app)
    assert not any("<img" in element.proto.body for element in app.get("html"))


def test_a_card_leads_to_other_bases_and_the_story_names_the_base_and_the_rows():
    rng = np.random.default_rng(0)
    stays = np.tile(rng.integers(800, 4000, 40), 2)
    frame = {"hospital": [f"H{n}" for n in range(40)] * 2, "Year": np.repeat([2024, 2025], 40)}
    frame |= {"stays": stays, "Patient days": (stays * rng.uniform(4, 5, 80)).astype(int)}
    app = with_table(frame | {"deaths": rng.poisson(stays * np.tile(rng.gamma(9, 0.003, 40), 2))})
    press(app, "Out of something else")
    assert {"deaths out of stays", "deaths relative to Patient days"} <= {*cards(app)}
    choose(app, "deaths relative to Patient days")
    choose(app, "Only Year 2025")
    app.switch_page("pages/present.py").run()
    assert "Deaths, per 1,000 Patient days (Year 2025): " in text(app)
    assert "set aside" not in text(app)


def test_a_typed_title_does_not_outlive_its_question():
    app = opened("two_arm_means.csv")
    workspace(app).set("display.title", "The drug works")
    press(app, "Change the question")
    choose(app, next(title for title in cards(app) if "together" in title))
    assert "The drug works" not in text(app)


def test_emptying_the_line_gives_back_the_average():
    app = opened("question/deaths_and_admissions.csv")
    change(widget(app, "reference"), 6.0)
    change(widget(app, "reference"), None)
    assert "the average (4.74%)" in text(app)


def test_rows_can_be_narrowed_while_the_question_is_open():
    app = opened("question/customers_mixed_case.csv")
    change(widget(app, "asked rows"), ["arm=control"])
    choose(app, "outcome for each segment")
    assert result(app).units.data.trials.sum() == 1466
    app = opened("long_form_pooled.csv")
    change(widget(app, "asked rows"), ["Age=under ten"])
    assert result(app).n_used == 20 and not cards(app)


def test_adding_up_counts_nobody_twice():
    rng = np.random.default_rng(0)
    index = [[f"Town {n}" for n in range(12)], [2022, 2023], ["Male", "Female"]]
    towns = pd.MultiIndex.from_product(index, names=["area", "year", "sex"]).to_frame(index=False)
    towns["population"] = rng.integers(5000, 90_000, len(towns))
    towns["cases"] = rng.poisson(towns.population / 500)
    persons = towns.groupby(["area", "year"], as_index=False).sum().assign(sex="Persons")
    frame = pd.concat([towns, persons])
    nation = frame.groupby(["year", "sex"], as_index=False).sum().assign(area="England")
    app = with_table(pd.concat([frame, nation]))
    choose(app, "sex Persons, added up for each area")
    counts = result(app).units.data.observed[:, 0]
    assert counts.tolist() == towns.groupby("area").cases.sum().tolist()


def test_another_sheet_keeps_the_direction_and_is_named():
    rng, book = np.random.default_rng(0), io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        for year in ("2023", "2024"):
            loans = rng.integers(100, 3000, 40)
            frame = pd.DataFrame({"loans": loans, "defaults": rng.binomial(loans, 0.05)})
            frame.to_excel(writer, sheet_name=year, index=False)
    app = upload(start(), "loans.xlsx", book.getvalue())
    choose(app, "defaults out of loans, on the sheet 2024")
    workspace(app).set("display", {"better": "low", "title": "Defaults in 2024"})
    press(app, "Change the question")
    choose(app, "defaults out of loans, on the sheet 2023")
    assert result(app).settings.display.better == "low" and "in 2024" not in text(app)
    for page in ("compare", "standouts", "present"):
        assert "(sheet 2023)" in text(app.switch_page(f"pages/{page}.py").run())


def test_the_story_names_the_outcome_that_is_counted():
    frame = pd.read_csv(INPUTS / "question" / "respondent_duplicates.csv").drop(columns="cluster")
    app = with_table(frame.assign(smoker=np.where(frame.smoker, "died", "survived")))
    choose(app, "smoker = died for each district")
    assert "Smoker = died: " in text(app.switch_page("pages/present.py").run())
