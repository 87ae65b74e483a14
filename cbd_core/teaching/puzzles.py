"""The lessons in which a learner guesses first."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtr

from cbd_core.analysis import Result, analyse
from cbd_core.data.tables import read_file
from cbd_core.examples import examples
from cbd_core.report.charts.description import (
    Axis,
    Bars,
    Chart,
    Dots,
    Heading,
    Line,
    Panel,
    Row,
    from_zero,
    strokes,
)
from cbd_core.report.charts.style import COLOURS, INK, TRUTH
from cbd_core.stats.arrays import Array
from cbd_core.wording import percent

PER = 600  # appearances, about a full season
SCHOOLS, HUMP_SD = 500, 0.3
HUMP_AT = float(np.sqrt(1 - HUMP_SD**2))  # so that both truths have variance 1
GRID, EDGES = np.linspace(-14, 14, 2801), np.arange(-6.25, 6.3, 0.5)
TRUTHS = {"bell": "One bell", "humps": "Two groups"}


@dataclass(frozen=True, eq=False)
class Puzzle:
    question: str
    before: Chart
    answer: tuple[str, ...]  # a headline, then the evidence for it
    after: Chart


@cache
def _seasons() -> Result:
    example = examples()["next_season"]
    return analyse(read_file(example.path), example.settings.changed(methods=["bayes"]))


def winners(count: int, guess: float) -> Puzzle:
    """Rates are home runs in `PER` appearances."""
    result = _seasons()
    best = np.argsort(-result.estimates["raw"][:, 0], kind="stable")[:count]
    players = result.units.frame.iloc[best]
    then, bayes = (PER * result.estimates[key][best, 0] for key in ("raw", "bayes"))
    later = PER * (players.home_runs_2024 / players.appearances_2024).to_numpy()
    everyone = PER * result.estimates["raw"].mean()
    names: dict[float, str] = {0: "2023", 1: "2024"}
    x = Axis((-0.25, 1.3), ticks=names, grid=False)
    y = Axis(from_zero(then, later), f"Home runs in {PER} appearances")

    def mean(at: float, value: float, name: str, colour: str, **look: Any) -> Dots:
        return Dots([at], [value], name=f"{name}: {value:.0f}", colour=colour, size=18, **look)

    known = [
        Line(x.limits, [everyone] * 2, name="All players in 2023", colour=TRUTH, dash="dash"),
        Dots(0 * then, then, colour=COLOURS["raw"], size=7),
        mean(0, then.mean(), "Their 2023", COLOURS["raw"], symbol="square"),
        mean(1.1, guess, "Your guess", COLOURS["variance"], symbol="triangle-up"),
    ]
    revealed = [
        strokes([[0], [1]], [then, later], colour=COLOURS["raw"], opacity=0.5, width=1),
        *known,
        mean(1, later.mean(), "Their 2024", INK, symbol="diamond"),
        mean(1.2, bayes.mean(), "Bayes, from 2023 alone", COLOURS["bayes"]),
    ]
    answer = (
        f"They fell from {then.mean():.0f} to {later.mean():.0f}. You guessed {guess:.0f}.",
        f"{(later < then).sum()} of the {count} did worse. They were chosen for being good and "
        "lucky, and the luck did not come back.",
        f"Bayes estimates expected {bayes.mean():.0f} without seeing 2024. They allow for luck, "
        "but not for real change, such as ageing or a season with fewer home runs.",
    )
    question = f"The best {count} averaged {then.mean():.0f} in 2023. And in 2024?"
    return Puzzle(
        question, Chart.single(known, x, y, 380), answer, Chart.single(revealed, x, y, 380)
    )


def _density(truth: str, noise: float, at: Array = GRID) -> Array:
    centres, sd = ([0.0], 1.0) if truth == "bell" else ([-HUMP_AT, HUMP_AT], HUMP_SD)
    spread = np.hypot(sd, noise)
    bumps = np.exp(-(((at[:, None] - centres) / spread) ** 2) / 2)
    return bumps.mean(axis=1) / (spread * np.sqrt(2 * np.pi))


def chance_of_telling(noise: float) -> float:
    """Of the likelihood-ratio test, with each truth equally likely; by the normal approximation."""
    bell, humps = (np.maximum(_density(truth, noise), 1e-300) for truth in TRUTHS)
    logs, chances = np.log(bell / humps), []
    for density, sign in ((bell, 1), (humps, -1)):
        mean = np.average(logs, weights=density)
        sd = np.sqrt(np.average((logs - mean) ** 2, weights=density))
        chances.append(ndtr(sign * np.sqrt(SCHOOLS) * mean / sd))
    return float(np.mean(chances))


def look_alikes(noise: float, guess: str) -> Puzzle:
    rng = np.random.default_rng(round(100 * noise))  # each noise level is a new puzzle
    truth = str(rng.choice(list(TRUTHS)))
    effects = rng.normal(size=SCHOOLS)
    if truth == "humps":
        effects = HUMP_SD * effects + rng.choice([-HUMP_AT, HUMP_AT], SCHOOLS)
    step, points = EDGES[1] - EDGES[0], np.linspace(EDGES[0], EDGES[-1], 250)
    shares = 100 * np.histogram(rng.normal(effects, noise), EDGES)[0] / SCHOOLS
    x, y = Axis((EDGES[0], EDGES[-1]), "School's effect", grid=False), Axis((0, 36), percent=True)
    looks: dict[str, Any] = {
        "bell": {"colour": COLOURS["bayes"]},
        "humps": {"colour": COLOURS["conditional"], "dash": "dash"},
    }

    def curves(noise: float) -> list[Line]:
        heights = {key: 100 * step * _density(key, noise, points) for key in TRUTHS}
        return [Line(points, heights[k], name=TRUTHS[k], width=2.6, **looks[k]) for k in TRUTHS]

    def chart(*over: Line) -> Chart:
        bars = Bars(EDGES[1:] - step / 2, shares, step, colour=COLOURS["raw"], opacity=0.7)
        panels = [Panel(curves(0.0), x, y), Panel([bars, *over], x, y)]
        return Chart([Row(panels, 330)], [Heading("Two possible truths"), Heading("Raw scores")])

    near = [_density(key, 0.0)[abs(GRID) < 0.5].sum() * (GRID[1] - GRID[0]) for key in TRUTHS]
    answer = (
        f"It was {TRUTHS[truth].lower()}, so you were {'right' if guess == truth else 'wrong'}. "
        f"The best possible test is right {percent(min(chance_of_telling(noise), 0.9999))} of the "
        "time, and a coin 50%.",
        "The curves on the right are the raw scores that each truth would give.",
        f"Within half a point of the average lie {near[0]:.0%} of schools in one, and "
        f"{near[1]:.0%} in the other. That is why this app gives a share as a range.",
    )
    return Puzzle("Which truth made these raw scores?", chart(), answer, chart(*curves(noise)))
