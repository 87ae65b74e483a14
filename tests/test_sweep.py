"""Every combination of choices ends in a sound result or a message, never in an exception."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from cbd_core.analysis import analyse, outputs
from cbd_core.data.tables import as_table
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.errors import InputError
from cbd_core.report.answer import in_words
from cbd_core.report.charts.compare import panels_chart
from cbd_core.report.drawing.screen import figure
from cbd_core.report.findings import comparison_table
from cbd_core.settings import Settings
from tests.stats.priors.oracle import NAMES

COUNT = 90
METHODS = ["bayes", "variance", "distribution", "general", "conditional"]
# One observation each leaves these priors with tails that 90 units, many of them tied, cannot copy.
OUT_OF_REACH = {
    ("exponential", "smooth"): [4],
    ("exponential", "conjugate"): [3],
    ("geometric", "smooth"): [4],
    ("geometric", "npmle"): [3, 4],
    ("geometric", "conjugate"): [4],
}
CASES = [
    (name, dimension, prior)
    for name, dimension, prior in product(
        NAMES, (1, 2, 3), ("adaptive", "smooth", "npmle", "conjugate", "f-model")
    )
    if dimension <= MEASUREMENTS[name].likelihood.max_coordinates
]


def simulate(name, equal_noise, rng):
    """One coordinate's true values, and its columns by role."""
    score = rng.choice([-1.0, 1.0], COUNT) + rng.normal(0, 0.3, COUNT)
    amount = np.full(COUNT, 12) if equal_noise else rng.choice([6, 12, 30], COUNT)
    rate, chance = np.exp(score), 1 / (1 + np.exp(-score))
    if name == "table2x2":
        won = rng.binomial(2 * amount, [chance, np.full(COUNT, 0.5)])
        cells = {"treated_successes": won[0], "control_successes": won[1]}
        return score, cells | {"treated_size": 2 * amount, "control_size": 2 * amount}
    return {
        "normal": (score, {"value": rng.normal(score, 3 / amount**0.5), "se": 3 / amount**0.5}),
        "poisson": (rate, {"value": rng.poisson(rate * amount / 6), "exposure": amount / 6}),
        "binomial": (chance, {"value": rng.binomial(amount, chance), "trials": amount}),
        "exponential": (rate, {"value": rng.exponential(rate)}),
        "geometric": (rate, {"value": rng.geometric(1 / (1 + rate)) - 1}),
    }[name]


@pytest.mark.parametrize(
    ("name", "dimension", "prior"),
    [pytest.param(*c, marks=[pytest.mark.thorough] * (c[1] > 2)) for c in CASES],
)
def test_combination(name, dimension, prior):
    rng = np.random.default_rng(7)
    truths, parts = zip(
        *(simulate(name, prior == "f-model", rng) for _ in range(dimension)), strict=True
    )
    frame = pd.DataFrame(
        {f"{role}{j}": part[role] for j, part in enumerate(parts) for role in part}
    )
    columns = {role: [f"{role}{j}" for j in range(dimension)] for role in parts[0]}
    chosen = {"likelihood": name, "columns": columns, "prior": {"kind": prior}, "methods": METHODS}
    if prior == "f-model" and name != "normal" and (name, dimension) != ("poisson", 1):
        with pytest.raises(InputError, match="Choose the smooth prior"):
            analyse(as_table(frame), Settings.parse(chosen))
        return

    result = analyse(as_table(frame), Settings.parse(chosen))
    estimates, truth = result.estimates, np.column_stack(truths)[result.units.used]
    may_fail = {"conditional"} if prior == "f-model" or dimension > 2 else set()
    assert {key for key, own in result.methods.items() if own.failure} == may_fail
    missed = [
        row.constraint
        for each in result.methods.values()
        for row in each.attainments
        if not row.met
    ]
    assert missed == [f"Central moment x^{k}" for k in OUT_OF_REACH.get((name, prior), ())]
    assert all(constraint in result.methods["general"].cautions[-1] for constraint in missed)
    assert prior in ("conjugate", "adaptive") or result.model.optimality_gap <= 1e-6
    scale = result.units.data.scale
    assert scale.lower <= estimates["general"].min() <= estimates["general"].max() <= scale.upper
    if prior != "f-model":
        for key in ("variance", "general"):
            np.testing.assert_allclose(estimates[key].std(axis=0), result.latent.sd, rtol=1e-6)
        errors = {key: np.mean((values - truth) ** 2) for key, values in estimates.items()}
        assert errors["bayes"] < errors["raw"]

    table = outputs.estimates_frame(result)
    assert (
        table.iloc[result.units.used]
        .filter(regex="^(interval|expected|chance)")
        .notna()
        .all()
        .all()
    )
    assert len(comparison_table(result)) == len(estimates) + 2
    words = " ".join([in_words(result), comparison_table(result).to_string()])
    assert not re.search(r"\b(nan|undefined|inf|infinite)\b", words)
    assert figure(panels_chart(result)).data
