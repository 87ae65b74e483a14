from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logsumexp

from cbd_core.stats.likelihoods.scale import EDGE
from tests.stats.priors.oracle import NAMES, read, simulated_units, units

POINTS = np.linspace(-6, 6, 25)
SCIPY = {
    "normal": lambda value, se, x: stats.norm.logpdf(value, x, se),
    "poisson": lambda count, exposure, x: stats.poisson.logpmf(count, exposure * np.exp(x)),
    "binomial": lambda won, trials, x: stats.binom.logpmf(won, trials, expit(x)),
    "exponential": lambda wait, x: stats.expon.logpdf(wait, scale=np.exp(x)),
    "geometric": lambda failures, x: stats.geom.logpmf(failures + 1, expit(-x)),
    "table2x2": lambda won, treated, control, successes, x: stats.nchypergeom_fisher.logpmf(
        won, treated + control, treated, successes, np.exp(x)
    ),
}


@pytest.mark.parametrize("name", NAMES)
def test_log_density_is_scipys_for_shared_and_own_points(name):
    data = simulated_units(name, 12)
    points = POINTS / 6 if name == "table2x2" else POINTS
    expected = SCIPY[name](data.observed, *data.known, points)
    assert data.log_density(points) == pytest.approx(expected, rel=1e-8, abs=1e-8)
    assert data.log_density(np.tile(points, (12, 1))) == pytest.approx(expected, rel=1e-8, abs=1e-8)


def summed_term_by_term(won, treated, control, successes, log_odds):
    outcomes = np.arange(max(successes - control, 0), min(treated, successes) + 1)
    before = outcomes[:-1]
    ratios = (treated - before) / (before + 1) * (successes - before)
    logs = np.append(0, np.cumsum(np.log(ratios / (control - successes + before + 1)) + log_odds))
    return logs[won - outcomes[0]] - logsumexp(logs)


@pytest.mark.parametrize(
    "table",
    [
        (0, 1, 1, 1),
        (3, 10, 12, 9),
        (0, 95, 95, 95),
        (60, 100, 100, 110),
        (1, 100, 200, 150),
        (170, 300, 300, 320),
        (700, 1200, 1200, 1300),
        (160, 10**6, 10**6, 300),
        (4, 10**6, 10**6, 5),
        (100, 120, 10**6, 400_000),
        (101_000, 10**6, 10**6, 200_000),
    ],
)
def test_tables_agree_with_the_whole_sum_on_every_route(table):
    data = units("table2x2", *([cell] for cell in table))
    location, width = (part[0, 0] for part in data.location_and_width())
    points = np.append(location + width * np.linspace(-5, 5, 7), np.linspace(-12, 12, 17))
    expected = [summed_term_by_term(*table, point) for point in points]
    for given in (points, points[None, :]):
        assert data.log_density(given)[0] == pytest.approx(expected, rel=1e-8, abs=1e-7)


@pytest.mark.parametrize("count", [1e6, 1e9, 1e13])
def test_huge_counts_lose_no_digits(count):
    """Against 50-digit arithmetic for the shape, and Stirling's formula for the height."""
    scores = np.array([0.0, -3.0, 0.01, 2.0]) / count**0.5
    with localcontext(prec=50):
        n, steps = Decimal(count), [Decimal(score) for score in scores]
        poisson = [float(n * (step - step.exp() + 1)) for step in steps]
        binomial = [float(n * (step - 2 * ((1 + step.exp()) / 2).ln())) for step in steps]
    height = -np.log(2 * np.pi * count) / 2 - 1 / (12 * count)
    found = units("poisson", [count], [count]).log_density(scores)[0]
    assert found == pytest.approx(height + np.array(poisson), abs=2e-8)
    height = -np.log(np.pi * count) / 2 - 1 / (8 * count)
    found = units("binomial", [count], [2 * count]).log_density(scores)[0]
    assert found == pytest.approx(height + np.array(binomial), abs=2e-8)


def test_edges_are_certain_or_impossible():
    edges = np.array([-EDGE, EDGE])
    chances = np.exp(units("binomial", [0, 2, 5, 0, 1e9], [5, 5, 5, 1e9, 1e9]).log_density(edges))
    assert chances == pytest.approx(np.array([[1, 0], [0, 0], [0, 1], [1, 0], [0, 1]]))
    for data in (units("poisson", [0, 1, 1e9], 2), units("geometric", [0, 1, 1e9])):
        assert np.exp(data.log_density(edges[:1]))[:, 0] == pytest.approx([1, 0, 0])


@pytest.mark.parametrize("successes", [6, 6e8])
def test_tables_with_arms_of_billions_can_be_drawn(successes):
    data = units("table2x2", np.full(1000, successes / 2), 3e9, 3e9, successes)
    drawn = data.draw(np.zeros((1000, 1)), np.random.default_rng(0))
    sd = np.sqrt(successes / 4 * (1 - successes / 6e9))
    assert drawn.mean() == pytest.approx(successes / 2, abs=0.1 * sd)
    assert drawn.std() == pytest.approx(sd, rel=0.07)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("poisson", {"value": [3, 1e17]}),
        ("poisson", {"value": [3, 3], "exposure": [1, 1e-200]}),
        ("binomial", {"value": [3, 3], "trials": [5, 1e17]}),
        ("geometric", {"value": [3, 1e200]}),
        ("exponential", {"value": [3, 1e200]}),
        ("exponential", {"value": [3, 1e-200]}),
    ],
)
def test_numbers_beyond_the_arithmetic_are_set_aside(name, columns):
    arrays = {role: np.array(values)[:, None] for role, values in columns.items()}
    faults = read(name, arrays)[1]
    assert np.any([fault.rows[:, 0] for fault in faults], axis=0).tolist() == [False, True]
