"""What every likelihood must do. Its entry in `measurements.py` is all that these tests need."""

import numpy as np
import pytest
from scipy.special import logsumexp

from cbd_core import stats
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.stats import Likelihood, Smooth, fit_prior
from cbd_core.stats.likelihoods.counts import Counts
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.mixture import Mixture
from tests.stats.priors.oracle import exact_posterior

FAMILIES = list(dict.fromkeys(kind.family for kind in PRIOR_KINDS.values()))


@pytest.fixture(params=MEASUREMENTS)
def entry(request):
    return MEASUREMENTS[request.param]


def blank(entry, multiples):
    """Units at these multiples of the usual noise setting, (units, coordinates)."""
    usual = entry.recipe.noise.usual if entry.recipe.noise else 1.0
    return entry.blank(usual * np.asarray(multiples, dtype=float))


def latent_at(entry, scores):
    return entry.likelihood.scale.to_latent(entry.recipe.centre + entry.recipe.spread * scores)


def simulated(entry, count, dimension=1):
    """Two groups, with unequal noise."""
    rng, shape = np.random.default_rng(0), (count, dimension)
    latent = latent_at(entry, rng.choice([-2.0, 2.0], shape) + 0.5 * rng.standard_normal(shape))
    return latent, blank(entry, rng.choice([1, 2], shape)).simulate(latent, rng)


def outcomes(entry, score):
    """Nearly every observation of one unit, and the chance of each by its density."""
    unit, latent = blank(entry, [[1]]), latent_at(entry, np.full((1, 1), score))
    mean, sd = (part.item() for part in unit.observation_moments(latent))
    low, high = np.clip([mean - 40 * sd, mean + 40 * sd], *np.ravel(unit.observation_range()))
    step = 1.0 if unit.discrete else (high - low) / 200_000
    values = (
        np.arange(np.ceil(low), high + 0.5)
        if unit.discrete
        else np.arange(low + step / 2, high, step)
    )
    every = unit.take(np.zeros(len(values), int)).with_observed(values[:, None])
    return every, latent, step * np.exp(every.log_density(unit.scale.to_working(latent[0]))[:, 0])


def test_every_likelihood_has_an_entry_and_is_exported():
    kinds = {*Likelihood.__subclasses__(), *Counts.__subclasses__()} - {Counts}
    found = {getattr(stats, each.__name__) for each in kinds}
    # Users meet t as the normal measurement, so it has its own file of tests.
    assert found - {stats.StudentT} == {entry.likelihood for entry in MEASUREMENTS.values()}


@pytest.mark.parametrize("score", [-2, 0, 2])
def test_the_density_sums_to_one_and_has_the_stated_moments(entry, score):
    every, latent, chances = outcomes(entry, score)
    assert chances.sum() == pytest.approx(1, abs=1e-6)
    mean, sd = (part[0, 0] for part in every.take(slice(1)).observation_moments(latent))
    offsets = every.observed[:, 0] - mean
    assert abs(chances @ offsets) < 0.03 * sd
    assert (chances @ offsets**2) ** 0.5 == pytest.approx(sd, rel=0.03)


def test_a_noise_covariance_is_that_of_unbiased_raw_values(entry):
    every, latent, chances = outcomes(entry, 1)
    noise, errors = every.noise_covariance(chances), every.raw()[:, 0] - latent.item()
    if noise is None:
        assert not every.additive
        return
    assert abs(chances @ errors) < 1e-4 * noise.item() ** 0.5
    assert noise.item() == pytest.approx(chances @ errors**2, rel=1e-4)


def test_thinned_parts_are_independent_observations_of_the_same_value(entry):
    rng, count = np.random.default_rng(0), 20_000
    latent = latent_at(entry, np.ones((count, 1)))
    data = blank(entry, np.ones((count, 1))).simulate(latent, rng)
    if (parts := data.thinned(rng)) is None:
        assert not data.known  # one draw with no size has no parts
        return
    both = parts[0].usable() & parts[1].usable()
    scores = []
    for part in (each.take(both) for each in parts):
        values, noise = part.evidence(latent[both], 0 * latent[both])
        errors = (values - latent[both])[:, 0]
        assert abs(errors.mean()) < 4 * errors.std() / count**0.5
        assert np.mean(errors**2) == pytest.approx(noise.mean(), rel=0.05)
        scores.append(errors)
    assert abs(np.corrcoef(scores)[0, 1]) < 4 / count**0.5


@pytest.mark.parametrize("method", ["draw", "draw_quickly"])
def test_draws_follow_the_density(entry, method):
    (every, latent, chances), count = outcomes(entry, 1), 4000
    units, latent = every.take(np.zeros(count, int)), np.repeat(latent, count, axis=0)
    drawn = np.sort(getattr(units, method)(latent, np.random.default_rng(0))[:, 0])
    seen = np.searchsorted(drawn, every.observed[:, 0], "right") / count
    # The Kolmogorov-Smirnov bound at the 0.1% level.
    assert abs(seen - np.cumsum(chances)).max() < 1.95 / count**0.5


def test_the_density_is_log_concave_around_its_stated_location(entry):
    data = simulated(entry, 30)[1]
    location, width = data.location_and_width()
    points = location + width * np.linspace(-4, 4, 81)
    logs = data.log_density(points)
    assert np.diff(logs, 2).max() < 1e-6
    assert (logs.max(axis=1) - logs[:, 40] < 1).all()
    assert (logs.max(axis=1) - logs.min(axis=1) > 2).all()
    assert data.log_density(points[0])[0] == pytest.approx(logs[0], rel=1e-7)


def test_units_are_ordered_as_their_raw_values_scatter(entry):
    rng, latent = np.random.default_rng(0), latent_at(entry, np.zeros((1500, 1)))
    samples = [blank(entry, np.full((1500, 1), by)).simulate(latent, rng) for by in (1, 2, 4)]
    stated = [np.unique(data.noisiness()).item() for data in samples]
    if entry.recipe.noise is None:
        assert samples[0].equal_noise and np.ptp(stated) == 0
    else:
        assert np.argsort(stated).tolist() == np.argsort([d.raw().std() for d in samples]).tolist()


@pytest.mark.parametrize("tau", [0.1, 1.0])
def test_posteriors_agree_with_quadrature(entry, tau):
    data, recipe = simulated(entry, 6)[1], entry.recipe
    centres = recipe.centre + recipe.spread * np.array([[-2.0], [1.0]])
    prior = Mixture(centres, np.array([0.4, 0.6]), Shape.unbounded(np.array([tau])), data.scale)
    found = prior.posterior(data)
    for i in range(len(data)):
        log_marginal, mean, sd, _ = exact_posterior(data.take([i]), prior)
        assert found.log_marginal[i] == pytest.approx(log_marginal, abs=3e-3)
        assert [found.mean[i, 0], found.variance[i, 0] ** 0.5] == pytest.approx(
            [mean, sd], abs=3e-3 * sd
        )


@pytest.mark.parametrize("family", FAMILIES)
def test_units_of_measure_change_neither_the_answer_nor_the_work(entry, family, monkeypatch):
    data, work, log_density = simulated(entry, 60)[1], [], entry.likelihood.log_density
    if not data.unit_powers:
        assert data.discrete, "a continuous likelihood must give its `unit_powers`"
        return

    def counted(*arguments):
        logs = log_density(*arguments)
        work[-1] += logs.size
        return logs

    def bayes(length):
        work.append(0)
        scaled = data.in_units_of(length)
        assert scaled.raw() * length == pytest.approx(data.raw())
        return fit_prior(scaled, family()).posterior(scaled).mean * length

    monkeypatch.setattr(entry.likelihood, "log_density", counted)
    usual = bayes(1.0)
    for length in (1e-8, 0.01, 1e8):
        assert bayes(length) == pytest.approx(usual, abs=0.01 * usual.std())
    assert max(work) <= 4 * min(work)


@pytest.mark.parametrize(
    ("name", "dimension"),
    [
        pytest.param(k, d + 1, marks=[pytest.mark.thorough] * (d > 2))
        for k, v in MEASUREMENTS.items()
        for d in range(v.likelihood.max_coordinates)
    ],
)
def test_every_dimension_that_it_claims(name, dimension):
    latent, data = simulated(MEASUREMENTS[name], 80, dimension)
    points, j = data.scale.to_working(latent[:5, 0]), dimension - 1
    assert data.log_density(points, j) == pytest.approx(data.one_coordinate(j).log_density(points))
    for family in FAMILIES:
        prior = fit_prior(data, Smooth(0.3) if family is Smooth else family())
        bayes = prior.posterior(data).mean
        assert bayes.shape == latent.shape and (prior.sd > 0).all()
        assert np.mean((bayes - latent) ** 2) < latent.var()
    spikes = Mixture.spikes(latent[:7], np.ones(7), data.scale)
    logs = sum(data.log_density(spikes.centres[:, k], k) for k in range(dimension))
    assert spikes.posterior(data).log_marginal == pytest.approx(logsumexp(logs, 1) - np.log(7))


def test_bad_arrays_are_refused_by_name(entry):
    data = simulated(entry, 3)[1]
    assert entry.likelihood(**data.arrays).as_rows() == pytest.approx(data.as_rows())
    for position, name in enumerate(data.arrays):
        bad = [np.nan, "many", np.full((3, 1), 1e300), np.ones((3, 1, 1))]
        bad += [-data.arrays[name] - 1, np.ones(4)] * (position > 0)
        for values in bad:
            with pytest.raises(ValueError, match=f"'{name}'"):
                entry.likelihood(**data.arrays | {name: values})
