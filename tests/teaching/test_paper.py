from dataclasses import replace

import numpy as np
import pytest

from benchmarks.paper_table import line_limits, plane_limits
from cbd_core.teaching import paper
from cbd_core.teaching.design import simulate
from cbd_core.teaching.experiment import Experiment, complete, decay_rates, summarise
from cbd_core.teaching.findings import sentences
from cbd_core.teaching.scores import DECONVOLUTION, DENOISING, EMPIRICAL, ORACLE


def means(experiment):
    return summarise(complete(experiment).records())


def test_the_oracle_on_a_line_against_quadrature():
    summary = means(Experiment({0: paper.two_groups(1, 20_000)}, 3))
    found = summary[summary.version == ORACLE].set_index(["estimate", "measure"])["mean"]
    for title, limits in line_limits(np.sqrt(0.5)).items():
        errors = found[title][[DENOISING, DECONVOLUTION]]
        np.testing.assert_allclose(errors, limits, rtol=0.03, atol=5e-4)


def test_the_table_in_two_dimensions_against_quadrature():
    data = simulate(paper.two_groups(2, 800))
    found = {score[:3]: score.value for score in paper.errors_with_cut(data)}
    for title, (denoising, deconvolution) in plane_limits().items():
        # Three standard deviations of one trial of this size.
        assert found[title, ORACLE, DENOISING] == pytest.approx(denoising, rel=0.12)
        assert found[title, ORACLE, DECONVOLUTION] == pytest.approx(deconvolution, 0.15, 0.008)
    for estimates, prior in (
        (paper.DISTRIBUTION, "Fitted prior"),
        (paper.CUT_DISTRIBUTION, paper.CUT_PRIOR),
    ):
        own = found[prior, EMPIRICAL, DECONVOLUTION]
        assert found[estimates, EMPIRICAL, DECONVOLUTION] == pytest.approx(own, abs=0.004)
    assert {(*key, m) for key, own in paper.PUBLISHED.items() for m in own} <= found.keys()


def test_the_notes_quote_what_quadrature_gives():
    exact, narrow, notes = (
        plane_limits(),
        plane_limits(0.98),
        " ".join(paper.PRESETS["table"].notes),
    )
    assert f"are {exact[paper.DISTRIBUTION][0]:.3f} and {exact[paper.VARIANCE][0]:.3f}" in notes
    assert f"{exact[paper.RAW][1]:.3f} and, for the oracle, {exact[paper.BAYES][1]:.3f}" in notes
    assert f"give {narrow[paper.RAW][1]:.3f} and {narrow[paper.BAYES][1]:.3f}" in notes
    assert narrow[paper.DISTRIBUTION][0] == pytest.approx(0.590, abs=0.001)


def test_unequal_noise_against_the_exact_variances():
    preset = paper.PRESETS["unequal"]
    summary = means(replace(preset.experiment(False), trials=5))
    for row in summary[summary.version == ORACLE].itertuples():
        exact = preset.figures[row.estimate, ORACLE][row.measure]
        assert row.mean == pytest.approx(exact, rel=0.07)
    table = paper.beside_figures(summary, preset.figures, preset.source)
    assert list(table["Variance among noisy units, exact"][:3]) == ["9.0000", "0.1111", "–"]


@pytest.mark.parametrize("key", ["noise", "width"])
def test_sweeps_run_from_zero_and_the_oracle_keeps_the_order(key):
    experiment = replace(paper.PRESETS[key].experiment(False), trials=2)
    summary = means(experiment)
    assert summary.setting.min() == 0
    assert len(summary) == 17 * len(experiment.designs)
    gaps = summary[(summary.version == ORACLE) & (summary.measure == DECONVOLUTION)]
    gaps = gaps[gaps.setting > 0].pivot(index="setting", columns="estimate", values="mean")
    order = [paper.RAW, paper.BAYES, paper.VARIANCE, paper.DISTRIBUTION]
    assert (np.diff(gaps[order]) < 0).all()
    assert "of 6 for the oracle" in sentences(summary, experiment.varied)[0]


def test_empirical_estimates_approach_the_oracle():
    rates = decay_rates(means(replace(paper.PRESETS["growth"].experiment(False), trials=4)))
    assert len(rates) == 3
    assert all(-1.3 < rate < -0.3 for rate in rates.values())
