"""Numbers in formulas mean what they say, or are refused."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbd_core import denoise
from cbd_core.analysis.formula_units import as_shown, as_typed, on_fit_scale, styles_of
from cbd_core.cli import main
from cbd_core.errors import InputError
from cbd_core.settings import GeneralSettings, Match, Settings
from cbd_core.stats.constraints.general.formulas import parse
from tests.stats.constraints.cases import run

COUNT = 80


def table(kind):
    """A frame and its settings."""
    rng = np.random.default_rng(3)
    truth, noise = rng.standard_normal((2, COUNT))
    sizes = rng.integers(200, 900, COUNT)
    if kind == "proportions":
        frame = {"k": rng.binomial(sizes, 0.17 + 0.03 * truth), "n": sizes}
        reading = "binomial", {"value": "k", "trials": "n"}
    elif kind in ("rates", "rates per"):
        frame = {"k": rng.poisson(20 * sizes * 0.005 * np.exp(0.3 * truth)), "n": 20 * sizes}
        per = {"per": 100_000} if kind == "rates per" else {}
        reading = "poisson", {"value": "k", "exposure": "n", **per}
    elif kind == "ratios":
        cells = rng.binomial(sizes, 1 / (1 + 4 * np.exp(-0.3 - 0.4 * truth)))
        frame = {"a": cells, "b": sizes, "c": rng.binomial(sizes, 0.2), "d": sizes}
        roles = ("treated_successes", "treated_size", "control_successes", "control_size")
        reading = "table2x2", dict(zip(roles, frame, strict=True))
    elif kind == "correlations":
        frame = {"r": np.tanh(0.3 + 0.2 * truth + noise / np.sqrt(sizes)), "n": sizes}
        reading = "normal", {"r": "r", "size": "n"}
    else:
        name = {"percentages": "turnout (%)", "scores": "score", "money": "price ($)"}[kind]
        frame = {name: 50 + 8 * truth + 3 * noise, "se": 3.0}
        reading = "normal", {"value": name, "se": "se"}
    return pd.DataFrame(frame), {"likelihood": reading[0], "columns": reading[1]}


def general(kind, *functions, **more):
    frame, reading = table(kind)
    chosen = {"moments": 2, "functions": [Match.from_text(text) for text in functions], **more}
    return run(frame, **reading, methods=["bayes", "general"], general=chosen)


@cache
def units_of(kind):
    return general(kind).units


def typed(kind, text, style="auto"):
    units = units_of(kind)
    return as_typed(Match.from_text(text), units, styles_of(units, style))


@pytest.mark.parametrize(
    ("kind", "written", "threshold"),
    [
        ("proportions", "17%", 0.17),
        ("percentages", "52%", 52),
        ("rates", "5 per 1,000", 0.005),
        ("rates per", "5 per 1,000", 500),
        ("ratios", "log(1.5)", np.log(1.5)),
        ("correlations", "atanh(0.3)", np.arctanh(0.3)),
    ],
)
def test_a_number_with_its_unit_is_that_value(kind, written, threshold):
    shared = general(kind, f"x > {written} = 25%")
    assert (shared.estimates["general"] > threshold * (1 + 1e-12)).sum() == COUNT / 4
    assert not shared.methods["general"].cautions
    assert general(kind, f"x = {written}").estimates["general"].mean() == pytest.approx(threshold)
    capped = general(kind, moments=0, support=f"x <= {written}")
    expected = np.minimum(capped.estimates["bayes"], threshold)
    assert capped.estimates["general"] == pytest.approx(expected, rel=1e-6)


def test_a_results_region_is_the_one_that_its_estimates_keep_to():
    region = general("percentages", moments=0, support="x <= 52%").support
    assert region.contains(np.array([[51.9], [52.1]])).tolist() == [True, False]


def test_a_percentage_of_nothing_known_is_refused():
    result = general("scores", "x > 52%")
    assert "'52%' is unclear" in result.methods["general"].failure
    assert (general("scores", "x > 52 = 25%").estimates["general"] > 52).sum() == COUNT / 4


@pytest.mark.parametrize(
    ("kind", "formula"),
    [
        ("proportions", "x > 17"),
        ("proportions", "x < 17 = 1"),
        ("proportions", "max(x, 17)"),
        ("rates", "x > 5"),
        ("scores", "x > -400"),
        ("scores", "x - x"),
    ],
)
def test_an_empty_constraint_is_not_met_and_changes_nothing(kind, formula):
    result = general(kind, formula)
    found = result.methods["general"]
    assert [row.constraint for row in found.attainments] == ["Mean of x", "Variance of x"]
    assert "constrains nothing" in found.cautions[0] and "subject to 2 constraints" in found.account
    assert found.values == pytest.approx(general(kind).estimates["general"], rel=1e-5)


def test_a_share_of_none_that_holds_estimates_back_is_met():
    free = general("scores")
    wall = (free.estimates["bayes"].max() + free.estimates["general"].max()) / 2
    found = general("scores", f"x > {wall} = 0").methods["general"]
    assert found.values.max() == pytest.approx(wall)
    assert [row.met for row in found.attainments] == [True] * 3 and not found.cautions


@pytest.mark.parametrize(
    ("kind", "settings", "said"),
    [
        ("proportions", {"support": "x <= 30"}, "30 stands for 3,000%. For 30%, write 30%."),
        ("proportions", {"upper": 30}, "upper bound, 30 stands for 3,000%. For 30%, write 0.3."),
        ("rates", {"support": "x <= 8"}, "write 8 per 1,000."),
        ("ratios", {"support": "x <= 2"}, "a ratio of 7.39. For a ratio of 2, write log(2)."),
    ],
)
def test_a_bare_number_keeps_the_fits_scale_with_a_caution(kind, settings, said):
    found = general(kind, **settings).methods["general"]
    assert len(found.cautions) == 1 and said in found.cautions[0]
    assert found.values == pytest.approx(general(kind).estimates["general"])


def test_numbers_on_the_fits_scale_need_no_caution():
    assert not general("proportions", "x > 0.17", support="0 <= x <= 1", upper=0.9).warnings
    assert not general("ratios", "x > 0").methods["general"].cautions


def test_an_impossible_target_says_what_x_is():
    failure = general("proportions", lower=0.3).methods["general"].failure
    assert "with 0.3 <= x" in failure and "(0.01 is 1%)" in failure


def test_the_command_and_a_settings_document_take_units(tmp_path):
    table("proportions")[0].to_csv(path := tmp_path / "counts.csv", index=False)
    out, summary = tmp_path / "out.csv", tmp_path / "summary.json"
    flags = ["--likelihood", "binomial", "--value", "k", "--trials", "n", "--match-moments", "0"]
    flags += ["--match", "x > 17% = 25%", "--support", "x <= 20%"]
    main(["denoise", str(path), *flags, "--out", str(out), "--summary", str(summary)])
    values = pd.read_csv(out).general_constrained
    assert (values > 0.17).sum() == COUNT / 4 and values.max() == pytest.approx(0.2)
    again = denoise(path, json.loads(summary.read_text(encoding="utf-8"))["settings"])
    assert again.estimates.general_constrained.to_numpy() == pytest.approx(values)


def test_a_target_in_a_document_is_a_number_or_has_a_unit():
    def target(given):
        functions = [{"function": "x", "target": given}]
        return Settings.parse({"general": {"functions": functions}}).general.functions[0].number

    assert [target(given) for given in (2, "0.5", "30%", None)] == [2, 0.5, 0.3, None]
    with pytest.raises(InputError, match="target"):
        target("a third")


@pytest.mark.parametrize(
    ("kind", "text", "kept"),
    [
        ("proportions", "x > 17", "x > 17%"),
        ("proportions", "x > 17% = 0.3", "x > 17% = 0.3"),
        ("proportions", "0 <= x ≤ 25 or x > 40%", "0 <= x ≤ 25% or x > 40%"),
        ("proportions", "abs(x - 17) = 2", "abs(x - 17%) = 2%"),
        ("proportions", "2 * x > 30", "2 * x > 30%"),
        ("proportions", "x^2 > (20%)^2", "x^2 > (20%)^2"),
        ("percentages", "x > 52% = 30%", "x > 52% = 30%"),
        ("rates", "max(x, 5) = 6", "max(x, 5 per 1,000) = 6 per 1,000"),
        ("ratios", "x > 1", "x > log(1)"),
        ("ratios", "x = 1.5", "x = log(1.5)"),
        ("ratios", "abs(exp(x) - 1) < 0.2", "abs(exp(x) - 1) < 0.2"),
        ("ratios", "abs(x) > log(2)", "abs(x) > log(2)"),
        ("correlations", "x > -0.3", "x > atanh(-0.3)"),
        ("money", "x > $52 = 30%", "x > 52 = 30%"),
        ("scores", "x^2 > 400", "x^2 > 400"),
    ],
)
def test_a_page_reads_bare_numbers_as_it_shows_them(kind, text, kept):
    assert str(typed(kind, text)) == kept


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("proportions", "x > 170", "170% is not possible: these values are from 0% to 100%"),
        ("proportions", "x > 170%", "170% is not possible"),
        ("proportions", "x^2 > 400", "'400' could be meant on two scales"),
        ("proportions", "x > 1/3", "'1/3' could be meant on two scales"),
        ("rates", "log(x) > 0", "Give it a unit, as in 5 per 1,000"),
        ("rates", "x > -1", "these values are 0 or more"),
        ("ratios", "x > 0", "ratios are above 0. Type one as the page shows them"),
        ("ratios", "abs(x - 1)", "Write exp(x) for the ratio itself"),
        ("ratios", "x > 150%", "Write exp(x) for the ratio itself"),
        ("ratios", "log(x) > 0", "x is already the logarithm"),
        ("correlations", "x > 1", "between -1 and 1"),
        ("scores", "x > 52%", "'52%' is unclear"),
    ],
)
def test_a_page_refuses_what_it_cannot_be_sure_of(kind, text, said):
    with pytest.raises(InputError) as caught:
        typed(kind, text)
    assert said in str(caught.value)


@pytest.mark.parametrize("kind", ["proportions", "rates", "rates per", "percentages", "scores"])
@pytest.mark.parametrize(
    ("style", "fitted"),
    [("plain", 0.5), ("percent", 0.005), ("%", 0.5), ("per 1000", 5e-4), ("$", 0.5)],
)
def test_a_typed_number_follows_whichever_style_is_chosen(kind, style, fitted):
    units, match = units_of(kind), typed(kind, "x > 0.5", style)
    (used,) = on_fit_scale(GeneralSettings(functions=(match,)), units).functions
    points = fitted * np.array([[0.999], [1.001]])
    assert parse(used.function, 1)(points).tolist() == [0, 1]
    assert str(as_shown(match, styles_of(units, style))).startswith("x > 0.5")


PIECES = [*"x1()+-*/^<>=,% ", "0.5", " per 1,000", "abs(", "log(", "exp(", "max(", " or ", "−", "²"]


@given(st.lists(st.sampled_from(PIECES), max_size=7), st.sampled_from(["proportions", "ratios"]))
def test_what_a_page_shows_can_be_typed_again(pieces, kind):
    try:
        kept = typed(kind, "x" + "".join(pieces))
    except InputError as error:
        assert str(error).count(".") >= 2  # a cause and a remedy
    else:
        assert typed(kind, str(as_shown(kept, styles_of(units_of(kind))))) == kept
