"""The finding, the way values are written, and the parts of the story."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cbd_core import Settings, denoise
from cbd_core.data.units.styles import STYLES
from cbd_core.report import answer
from cbd_core.report.listing import listing
from cbd_core.report.story import PARTS, offered_parts, story
from tests.analysis.checks.cases import NAMES, case, measurements, result_of

SCORES = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
CONJUGATE = {"prior": {"kind": "conjugate"}, "methods": ["bayes", "variance"]}
RNG = np.random.default_rng(0)
SIZES = RNG.integers(200, 2000, 80)
VALUES = RNG.normal(30, 5, 80).round(1)
COUNTS = RNG.binomial(SIZES, RNG.beta(10, 60, 80))


def test_the_finding_has_the_closed_form_figures_in_the_users_words():
    frame = pd.DataFrame({"school_name": [f"S{i}" for i in range(1000)], "se": 1.0})
    frame["value"] = 2 * SCORES / SCORES.std()
    result = denoise(frame, display={"reference": 2}, **CONJUGATE)._result
    count = 1000 * stats.norm.sf(2 / 3**0.5)
    assert answer.headline(result).startswith(
        f"About {count:.0f} of 1,000 schools are truly above 2 ("
    )
    real, beyond, named = answer.figures(result)
    assert real.value == "75%" and f"say {(frame.value > 2).sum()}" in beyond.doubt
    wrong = np.sort(stats.norm.cdf(2, 0.75 * frame.value, 0.75**0.5))
    called = (np.cumsum(wrong) <= 0.05 * np.arange(1, 1001)) & (wrong <= 0.2)
    assert int(named.value) == called.sum()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"value": SCORES, "se": 1.0}, "No real differences"),
        ({"value": SCORES, "se": 0.05}, "Noise is small"),
        (
            measurements(
                400, 1, lambda se, rng: 3 * rng.normal(size=400) * (rng.random(400) < 0.1)
            ),
            "cannot settle",
        ),
    ],
)
def test_what_the_data_cannot_tell_is_the_headline(table, words):
    result = result_of(table, prior={"kind": "adaptive"}, display={"reference": 0.3})
    assert words in answer.headline(result) and words.lower() in story(result)[0].title.lower()


def test_a_caution_that_changes_the_conclusion_comes_before_it():
    result = result_of(measurements(400, 0, lambda se, rng: 6 * se), **CONJUGATE)
    assert story(result)[0].cautions[0].startswith("Values depend on their noise level")


@pytest.mark.parametrize(
    ("columns", "style"),
    [
        ({"successes": COUNTS, "trials": SIZES}, "percent"),
        ({"deaths": COUNTS, "population": 2000 * SIZES}, "per 100000"),
        ({"deaths": COUNTS, "expected": SIZES / 7.01}, "plain"),
        ({"revenue": [f"€{v}" for v in VALUES], "se": 2.0}, "€"),
        ({"mean_usd": VALUES, "se": 2.0}, "$"),
        ({"estimate": [f"{v}%" for v in VALUES], "se": 2.0}, "%"),
        ({"ai": COUNTS, "n1i": SIZES, "ci": SIZES // 7, "n2i": SIZES}, "ratio"),
    ],
)
def test_values_are_shown_as_their_field_does_and_downloaded_as_before(columns, style):
    frame, scale = pd.DataFrame(columns), STYLES[style][1]
    shown, plain = (denoise(frame, display={"style": s}, **CONJUGATE) for s in ("auto", "plain"))
    assert shown._result.style() is scale
    pd.testing.assert_frame_equal(shown.estimates, plain.estimates)
    page = listing(shown._result).page(np.arange(80))
    np.testing.assert_allclose(page.bayes, scale.shown(plain.estimates.bayes))
    if axis := shown.figure().layout.xaxis.ticktext:
        numbers = [float(text.replace("&#36;", "").strip("€%").replace("−", "-")) for text in axis]
        np.testing.assert_allclose(
            scale.shown(np.array(shown.figure().layout.xaxis.tickvals)), numbers
        )
    assert bool(axis) == (style != "plain")
    assert "expected" not in columns or shown.summary["reference"] == [1]


def test_the_styles_are_those_that_the_settings_allow_and_old_settings_keep_plain_numbers():
    assert all(Settings().with_value("display.style", name) for name in STYLES)
    assert Settings.parse({}).display.style == "plain"
    assert STYLES["$"][1].text(-1234.5, 100) == "-$1,234"


@pytest.mark.parametrize("name", NAMES)
def test_every_part_can_be_told_of_every_kind_of_analysis(name):
    result = case(name)
    result = replace(
        result, settings=result.settings.changed(display={"parts": list(PARTS), "style": "auto"})
    )
    pages = story(result)
    assert len(pages) >= len(offered_parts(result))
    for page in pages:
        table = "" if page.table is None else page.table.to_string()
        text = " ".join([page.description, table, *map(" ".join, page.figures)])
        assert not {"nan", "undefined", "inf"} & set(text.replace("%", " ").split()), text
        for row in page.chart.rows if page.chart else ():
            assert all(np.isfinite([*p.x.limits, *p.y.limits]).all() for _, p in row.drawn)
