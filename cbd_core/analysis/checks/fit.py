"""The observed data beside data simulated from the fitted model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cbd_core.analysis import Result
from cbd_core.analysis.cautions import fit_caution, noise_caution, weak_caution
from cbd_core.analysis.checks.resampling import require_model, shortcuts
from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Ranked, systematic_sample
from cbd_core.stats.diagnostics import WEAK_RELIABILITY, Diagnosis, diagnose, reliability, replicate
from cbd_core.wording import number, percent

MOST_UNITS, REPLICATES = 4000, 80
BAND = (0.05, 0.95)
NOISE_BANDS = 5


@dataclass(frozen=True, eq=False)
class Predictive:
    """Raw values of the same units, as observed and as simulated."""

    observed: Array  # (units, coordinates)
    simulated: Array  # (replicates, units, coordinates)
    diagnoses: list[Diagnosis]

    def ranked(self, coordinate: int) -> Ranked:
        return Ranked.of(self.observed[:, coordinate], np.ones(len(self.observed)))

    def shares(self, coordinate: int, edges: Array) -> tuple[Array, Array]:
        """Per cent of units in each bin: observed, and (replicates, bins) simulated."""
        sets = np.vstack([self.observed[None, :, coordinate], self.simulated[:, :, coordinate]])
        counts = np.array([np.diff(np.sort(raw).searchsorted(edges)) for raw in sets])
        shares = 100 * counts / sets.shape[1]
        return shares[0], shares[1:]


@dataclass(frozen=True)
class Verdict:
    question: str
    passed: bool | None  # None where the question cannot be answered
    answer: str


def predictive(result: Result) -> Predictive:
    model = require_model(result)
    units = systematic_sample(model.sample.weights, MOST_UNITS)
    rng = np.random.default_rng(result.settings.seed)
    copies = replicate(model, np.tile(units, REPLICATES), rng)
    if copies is None:
        raise InputError(
            "These counts are too large to simulate, so the fit cannot be checked. Treat them as "
            "measurements with standard errors."
        )
    observed = model.sample.data.take(units).raw()
    simulated = copies.raw().reshape(REPLICATES, *observed.shape)
    return Predictive(observed, simulated, diagnose(model))


def fit_notes(result: Result, check: Predictive) -> list[str]:
    return shortcuts(result, len(check.observed), "a slight misfit may not show")


def by_noise(diagnosis: Diagnosis) -> tuple[Array, Array, Array]:
    """From the least noisy band of units to the noisiest: its size, and the mean percentiles of
    how high its values are and how far from the middle. Both are 0.5 under the model."""
    _, band = np.unique(np.floor(diagnosis.noise_ranks * NOISE_BANDS), return_inverse=True)
    sizes, high = np.bincount(band) * 1.0, diagnosis.percentiles
    return sizes, np.bincount(band, high) / sizes, np.bincount(band, abs(2 * high - 1)) / sizes


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def verdicts(result: Result, check: Predictive, coordinate: int) -> list[Verdict]:
    model = require_model(result)
    diagnosis = check.diagnoses[coordinate] if check.diagnoses else None
    fit: tuple[bool | None, str] = (None, "There are too few units to tell.")
    noise = fit
    if diagnosis is not None:
        fit = (True, f"No sign of a misfit ({_p(diagnosis.fit_p)}).")
        noise = (True, f"No clear sign of a link ({_p(diagnosis.noise_p)}).")
        if diagnosis.fits_poorly:
            fit = (False, fit_caution(result.baseline.kind))
        if diagnosis.depends_on_noise:
            noise = (False, noise_caution(model, diagnosis))
        elif not np.ptp(diagnosis.noise_ranks):
            noise = (
                None,
                "The units do not differ in noise by design, so there is no link to test.",
            )
    found = [
        Verdict("Does the model fit?", *fit),
        Verdict("Are values unrelated to noise?", *noise),
        Verdict("Do the data tell units apart?", *_strength(result, coordinate)),
    ]
    return found + _correlations(result, check, coordinate)


def _strength(result: Result, coordinate: int) -> tuple[bool | None, str]:
    share = float(reliability(require_model(result))[coordinate])
    if not result.varies:
        return False, "There is no detectable variation between units."
    if np.isnan(share):
        return None, "The fitted prior has no variance to measure this by."
    if share < WEAK_RELIABILITY:
        return False, weak_caution(share)
    return True, f"They reveal {percent(share)} of the variance in the true values."


def _correlations(result: Result, check: Predictive, coordinate: int) -> list[Verdict]:
    """The pair whose observed correlation is furthest from what the model expects."""
    sets = np.vstack([check.observed[None], check.simulated])
    if result.dimension == 1 or not check.diagnoses or not np.ptp(sets, axis=1).all():
        return []
    scores = (sets - sets.mean(axis=1, keepdims=True)) / sets.std(axis=1, keepdims=True)
    others = np.delete(np.arange(result.dimension), coordinate)
    correlations = (scores[:, :, others] * scores[:, :, [coordinate]]).mean(axis=1)
    seen, expected = correlations[0], correlations[1:]
    misses = abs(seen - expected.mean(axis=0)) / np.maximum(expected.std(axis=0), 1e-6)
    worst = int(misses.argmax())
    low, high = np.quantile(expected[:, worst], BAND)
    answer = (
        f"The raw correlation with {result.units.names[others[worst]]} is {seen[worst]:.2f}; the "
        f"model expects {low:.2f} to {high:.2f}."
    )
    passed = bool(misses[worst] < 3.3)
    remedy = "" if passed else " Try the adaptive prior, and check for correlated noise."
    return [Verdict("Is the correlation reproduced?", passed, answer + remedy)]


def solver_table(result: Result) -> pd.DataFrame:
    """One row of text for each fitted prior."""
    rows = []
    for stratum in require_model(result).strata:
        fit, prior, error = stratum.fit, stratum.prior, stratum.fit.simulation_error
        log_likelihood = require_model(result).posterior.log_marginal[stratum.rows]
        rows.append(
            {
                "Prior for": stratum.name or "All units",
                "Units": f"{stratum.weights.sum():,.0f}",
                "Components": prior.components,
                "Smoothing": "" if fit.tau is None else ", ".join(map(number, fit.tau)),
                "Mean log-likelihood": f"{np.average(log_likelihood, weights=stratum.weights):.6f}",
                "Optimality gap": "" if fit.optimality_gap is None else f"{fit.optimality_gap:.1e}",
                "Simulation error": "" if error is None else f"{error:.1%} of a posterior SD",
                "Status": "Stopped early" if fit.stopped_early else "Converged",
            }
        )
    return pd.DataFrame(rows)
