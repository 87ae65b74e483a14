import pytest

from cbd_core.report.methods import methods_paragraph
from tests.report.documents.helpers import run

UNEQUAL = {"value": "a", "se": "se"}
COUNTS = {"likelihood": "poisson", "columns": {"value": "count"}}
OWN = {"columns": "own", "sd": "own_sd"}
GENERAL = {"moments": 2, "lower": -9, "functions": [{"function": "x", "target": 0.25}]}
CASES = [
    ({}, ["60 units", "one normal distribution, by the method of moments"], "Distribution-"),
    ({"columns": UNEQUAL}, ["by marginal maximum likelihood"], "method of moments"),
    ({"prior": {}}, ["mixture of normal components", "most smoothing"], "analyst"),
    ({"prior": {"tau": 0.5, "lower": -8}}, ["0.500 (set by the analyst)", "-8 ≤ value"], "most"),
    ({"prior": {"kind": "npmle"}}, ["discrete distribution"], "mixture"),
    ({"prior": {"tau": 0}}, ["discrete distribution"], "mixture"),
    ({"prior": {"kind": "f-model"}}, ["Tweedie", "by the method of moments"], "posterior means"),
    (COUNTS | {"prior": {"kind": "f-model"}}, ["Robbins", "on the log scale"], "Tweedie"),
    (COUNTS, ["Poisson", "one gamma distribution"], "normal"),
    ({"prior": {"kind": "conjugate", "group": "side"}}, ["2 level(s) of “side”"], "linear"),
    (
        {
            "columns": UNEQUAL,
            "prior": {"kind": "conjugate", "covariates": "b", "depends_on_noise": True},
        },
        ["linear in “b”", "follow the noise level"],
        "level(s)",
    ),
    ({"own": {"columns": "own"}}, ["own estimates (“own”)"], "posterior means"),
    (
        {"own": OWN, "columns": {}, "likelihood": None},
        ["no prior was fitted", "posterior standard dev"],
        "modelled",
    ),
    ({"outcome": "ill"}, ["measured with error", "moment reconstruction"], "affine"),
    ({"outcome": "b"}, ["linear in “b”"], "level(s)"),
    ({"variance": {"targets": "typed", "sd": 3}}, ["standard deviation 3 set by"], "of the prior"),
    ({"variance": {"targets": "robust"}}, ["4 robust standard deviations"], "of the prior"),
    (
        {"methods": ["distribution"], "distribution": {"target": "normal", "break_ties": True}},
        ["to a normal distribution", "at random (seed 0)"],
        "Variance-",
    ),
    ({"methods": ["general"], "general": GENERAL}, ["apart from 0.25 for x", "-9 ≤ x"], "not be"),
    (
        {"columns": {"value": ["a", "b"], "se": [1, 1]}, "standardise": True},
        ["2 coordinates", "mean and covariance", "measured in standard deviations"],
        "correlated",
    ),
    (
        {"columns": {"value": "a"}, "grouping": {"by": "count", "min_rows": 2}},
        ["grouping observations by “count”", "at least 2", "pooled"],
        "own standard",
    ),
]


@pytest.mark.parametrize(("changes", "said", "unsaid"), CASES)
def test_it_says_what_was_done_and_nothing_else(changes, said, unsaid):
    result = run(**changes)
    text = methods_paragraph(result)
    assert [part for part in (*said, *result.approximations) if part not in text] == []
    assert unsaid not in text
