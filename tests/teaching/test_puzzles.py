import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cbd_core.examples import examples
from cbd_core.teaching import puzzles


def test_the_winners_are_those_of_the_real_seasons():
    seasons = pd.read_csv(examples()["next_season"].path)
    rates = {y: 600 * seasons[f"home_runs_{y}"] / seasons[f"appearances_{y}"] for y in (2023, 2024)}
    best = rates[2023].nlargest(20).index
    puzzle = puzzles.winners(20, 33)
    then, later = (f"{rates[year][best].mean():.0f}" for year in rates)
    assert puzzle.answer[0] == f"They fell from {then} to {later}. You guessed 33."
    assert "Their 2024" not in puzzle.before.words and "Their 2024" in puzzle.after.words


@pytest.mark.parametrize("noise", [1.0, 1.5, 3.0])
def test_the_best_test_is_right_as_often_as_in_simulation(noise):
    rng, shape, spread = np.random.default_rng(0), (1500, puzzles.SCHOOLS), np.hypot(0.3, noise)
    bell, right = stats.norm(0, np.hypot(1, noise)), []
    humps = rng.normal(rng.choice([-puzzles.HUMP_AT, puzzles.HUMP_AT], shape), spread)
    for sign, scores in ((1, bell.rvs(shape, rng)), (-1, humps)):
        rival = sum(stats.norm.pdf(scores, at * puzzles.HUMP_AT, spread) for at in (-1, 1)) / 2
        right.append(np.mean(sign * np.log(bell.pdf(scores) / rival).sum(axis=1) > 0))
    assert puzzles.chance_of_telling(noise) == pytest.approx(np.mean(right), abs=0.025)
