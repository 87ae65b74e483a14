"""The general constraint's solvers against the paper's linear program and one another."""

from unittest.mock import Mock

import cvxpy as cp
import numpy as np
import pytest

from cbd_core.errors import MethodError
from cbd_core.stats.constraints.general import grid as gridded
from cbd_core.stats.constraints.general import solve as general
from cbd_core.stats.constraints.general.formulas import parse
from tests.stats.constraints.cases import estimate, formulas, run, squared_move, two_groups
from tests.stats.constraints.oracle import least_cost


def solved(frame, **general):
    result = run(frame, methods=["bayes", "general"], prior={"tau": 0.5}, general=general)
    found = result.methods["general"]
    assert found.failure is None and not found.cautions
    return result.estimates["bayes"], found


def test_two_moments_in_a_convex_region_cost_no_more_than_the_full_program():
    frame = two_groups(16, 2)
    bayes, found = solved(frame, support="y <= x + 1.0", lower=[-0.8, None])
    x, y = found.values.T
    assert (y <= x + 1).all() and x.min() >= -0.8 and np.isclose(y, x + 1).any()
    axis = np.linspace(-2, 4.6, 34)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    grid = grid[(grid[:, 1] <= grid[:, 0] + 1 + 1e-9) & (grid[:, 0] >= -0.8 - 1e-9)]
    powers = [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    functions = [lambda x, y, i=i, j=j: x**i * y**j for i, j in powers]
    bound = least_cost(bayes, grid, functions, [f(x, y).mean() for f in functions])
    assert bound - 0.02 < squared_move(found.values, bayes) <= bound


@pytest.mark.parametrize(
    "settings",
    [
        {"moments": 4},
        {"moments": 4, "lower": -1},
        {"moments": 2, "functions": formulas("abs(x)")},
        {"moments": 1, "functions": formulas(("abs(x)", 0.8))},
        {"moments": 2, "functions": formulas("exp(x)")},
        {"moments": 4, "functions": formulas(("x > 0", 0.6))},
        {"moments": 2, "functions": formulas(("x > 0", 0.5), ("x > 1", 0.4), ("x > 2", 0.2))},
        {"moments": 2, "support": "x <= 0 or x >= 1.5"},
        {"moments": 1, "support": "x^2 >= 1"},
    ],
    ids=str,
)
def test_the_cost_is_near_the_full_programs_lower_bound(settings):
    result = run(two_groups(40), methods=["bayes", "general"], prior={"tau": 0.5}, general=settings)
    bayes, found = result.estimates["bayes"], result.methods["general"]
    assert found.failure is None and not found.cautions
    edges = np.add.outer([-1, 0, 1, 1.5, 2], [0, 1e-9]).ravel()
    grid = np.append(np.linspace(-3, 5, 201), edges)[:, None]
    grid = grid[result.support.contains(grid)]
    texts = [f"x^{power + 1}" for power in range(settings["moments"])]
    texts += [match["function"] for match in settings.get("functions", ())]
    functions = [lambda x, text=text: parse(text, 1)(x[:, None]) for text in texts]
    bound = least_cost(bayes, grid, functions, [f(found.values[:, 0]).mean() for f in functions])
    assert bound - 3e-4 < squared_move(found.values, bayes) < 1.02 * bound


def test_six_moments_reach_the_best_of_many_general_purpose_searches():
    from scipy.optimize import minimize

    bayes, found = solved(two_groups(12, seed=3), moments=6)
    start, powers, rng = bayes[:, 0] / 2, np.arange(1, 7)[:, None], np.random.default_rng(0)
    targets = ((found.values[:, 0] / 2) ** powers).mean(axis=1)
    rule = {"type": "eq", "fun": lambda x: (x**powers).mean(axis=1) - targets}
    searches = [
        minimize(lambda x: ((x - start) ** 2).sum(), start + nudge, constraints=rule, tol=1e-10)
        for nudge in rng.normal(0, 0.2, (8, 12))
    ]
    best = min(4 * search.fun / 12 for search in searches if search.success)
    assert squared_move(found.values, bayes) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"moments": 3, "lower": -0.7},
        {"moments": 2, "functions": formulas(("x > 0", 0.6))},
        {"moments": 2, "support": "x <= 0 or x >= 1"},
    ],
    ids=str,
)
def test_blocks_agree_with_the_direct_route(settings, monkeypatch):
    frame = two_groups(3200)
    bayes, blocked = solved(frame, **settings)
    monkeypatch.setattr(general, "MOST_DIRECT", 3200)
    _, direct = solved(frame, **settings)
    assert blocked.approximations and not direct.approximations
    assert all(row.met for row in blocked.attainments)
    assert squared_move(blocked.values, direct.values) ** 0.5 < 0.005 * direct.values.std()
    costs = [squared_move(found.values, bayes) for found in (blocked, direct)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-3)


def test_narrow_and_distant_regions_are_found():
    frame = two_groups(30)
    narrow = {"moments": 0, "support": "0.5 < x < 0.5001 or x > 900"}
    assert estimate(frame, "general", general=narrow).values == pytest.approx(0.5, abs=1.1e-4)
    distant = {"moments": 0, "functions": formulas(("x > 900", 0.1))}
    assert (estimate(frame, "general", general=distant).values > 900).sum() == 3


def test_units_that_start_on_a_strict_wall_end_just_inside_it():
    frame = two_groups(5).assign(value0=1.0, se0=1.0)
    general = {"moments": 0, "support": "x < 1 or x > 1.5"}
    found = estimate(frame, "general", general=general, prior={"kind": "smooth"})
    assert (found.values < 1).all() and found.values == pytest.approx(1)


@pytest.mark.parametrize("failure", [cp.SolverError, ValueError])
def test_a_failed_solve_does_not_pass_on_the_status_of_the_last(failure, monkeypatch):
    x = cp.Variable()
    program = cp.Problem(cp.Minimize(x), [x >= 2])
    assert gridded.solved(program, "HIGHS") == pytest.approx(2)
    monkeypatch.setattr(program, "solve", Mock(side_effect=failure))
    with pytest.raises(MethodError, match="could not settle"):
        gridded.solved(program, "HIGHS")
