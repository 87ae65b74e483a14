import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import norm

from cbd_core.stats.priors import smoothing
from cbd_core.stats.priors.components import log_kernel
from cbd_core.stats.priors.weights import solve_weights
from tests.stats.priors.oracle import NAMES, fitted, simulated_units, units


def test_weights_agree_with_a_conic_solver():
    data, grid = simulated_units("normal", 60), np.linspace(-2, 2, 15)
    kernel, shares = np.exp(data.log_density(grid)).T, np.arange(1, 61) / 1830
    wanted = cp.Variable(15, nonneg=True)
    problem = cp.Problem(cp.Maximize(shares @ cp.log(wanted @ kernel)), [cp.sum(wanted) == 1])
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    weights, _ = solve_weights(kernel, shares, grid[:, None], np.full(15, 1 / 15), 1e-9)
    assert shares @ np.log(weights @ kernel) == pytest.approx(problem.value, abs=1e-7)
    assert weights == pytest.approx(wanted.value, abs=1e-3)


def gap_over(model, grid):
    logs = log_kernel(model.sample.data, grid, model.latent.shape)
    ratios = np.exp(logs - model.posterior.log_marginal[:, None])
    return np.log(np.average(ratios, 0, model.sample.weights).max())


@pytest.mark.parametrize("prior", [{"kind": "npmle"}, {}, {"tau": 0.1, "lower": 0.3, "upper": 0.9}])
@pytest.mark.parametrize("name", NAMES)
def test_the_gap_holds_on_a_fine_grid(name, prior):
    model = fitted(simulated_units(name, 150), **prior)
    region = model.strata[0].fit.region
    assert model.optimality_gap <= 1e-6
    assert gap_over(model, np.linspace(region.lower, region.upper, 2001)) <= 1e-6


def test_little_likelihood_is_left_off_the_candidates_in_two_dimensions():
    rng = np.random.default_rng(0)
    model = fitted(units("normal", rng.normal(0, 2, (300, 2)), 1), kind="npmle")
    axis = np.linspace(-7, 7, 120)
    assert model.optimality_gap <= 1e-6
    assert gap_over(model, np.stack(np.meshgrid(axis, axis), -1).reshape(-1, 2)) < 0.01


@pytest.mark.parametrize("name", ["normal", "poisson", "binomial"])
def test_automatic_smoothing_gives_up_the_allowed_likelihood(name, monkeypatch):
    monkeypatch.setattr(smoothing, "allowed_loss", lambda dimension, spikes: 2.0)
    data = simulated_units(name, 300)
    loss = fitted(data, kind="npmle").mean_log_likelihood - fitted(data).mean_log_likelihood
    assert 300 * loss == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_an_allowance_for_each_spike_brings_the_curve_nearer_the_truth(seed, monkeypatch):
    data = units("normal", np.random.default_rng(seed).normal(0, np.hypot(1, 0.1), 1000), 0.1)
    grid = np.linspace(-4, 4, 801)

    def misplaced_mass():
        masses = np.diff(fitted(data).latent.marginals[0].cdf(grid))
        return abs(masses - np.diff(norm.cdf(grid))).sum()

    usual = misplaced_mass()
    monkeypatch.setitem(smoothing.LOSS_PER_SPIKE, 1, 0)
    assert usual < misplaced_mass() / 2


def test_automatic_smoothing_stops_at_the_best_single_normal():
    values = np.random.default_rng(1).normal(0, 1.3, 40)
    assert fitted(units("normal", values, 1)).tau[0] == pytest.approx((values.var() - 1) ** 0.5)


@pytest.mark.parametrize("name", ["normal", "poisson", "binomial", "exponential", "table2x2"])
def test_cells_agree_with_the_exact_route(name, monkeypatch):
    data = simulated_units(name, 3500)
    cells = fitted(data, tau=0.2)
    monkeypatch.setitem(smoothing.FIRST_SAMPLE, 1, 10_000)
    exact = fitted(data, tau=0.2)
    assert cells.fits[0].approximations and not exact.fits[0].approximations
    assert cells.mean_log_likelihood == pytest.approx(exact.mean_log_likelihood, abs=1e-5)
    misses = (cells.posterior.mean - exact.posterior.mean) / exact.posterior.variance**0.5
    assert np.sqrt((misses**2).mean()) < 0.01


def test_a_sample_agrees_with_the_exact_route(monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.normal(rng.choice([-2, 2], (2500, 2)), 1.2)
    values[0] = 40, -40
    exact = fitted(units("normal", values, 1), tau=0.6)
    monkeypatch.setitem(smoothing.FIRST_SAMPLE, 2, 500)
    monkeypatch.setitem(smoothing.FINAL_SAMPLE, 2, 1500)
    sampled = fitted(units("normal", values, 1), tau=0.6)
    assert sampled.fits[0].approximations
    assert sampled.posterior.mean[0] == pytest.approx([40, -40])
    assert np.sqrt(((sampled.posterior.mean - exact.posterior.mean) ** 2).mean()) < 0.05


def test_smoothing_chosen_on_a_sample_is_narrowed_to_suit_all_units(monkeypatch):
    rng = np.random.default_rng(0)
    truth = rng.choice([-1.5, 1.5], (8000, 1)) + rng.normal(0, 0.4, (8000, 2))
    data = units("normal", rng.normal(truth, 0.8), 0.8)
    monkeypatch.setitem(smoothing.FIRST_SAMPLE, 2, 1000)
    posterior = fitted(data).posterior
    predicted = posterior.variance.mean()
    exact = fitted(data, tau=0.4).posterior.variance.mean()
    assert predicted == pytest.approx(exact, rel=0.1)
    monkeypatch.setattr(smoothing, "MOST_NARROWINGS", 0)
    assert fitted(data).posterior.variance.mean() > 1.1 * exact
