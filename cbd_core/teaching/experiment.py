"""Repeated simulations, done one data set at a time so that they can be stopped and resumed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cbd_core.teaching.design import Design, Simulated, simulate
from cbd_core.teaching.scores import Score, errors
from cbd_core.wording import number

KEYS = ["setting", "estimate", "version", "measure"]
NO_VALUE = "–"


@dataclass(frozen=True)
class Experiment:
    designs: Mapping[float, Design]  # by the value of what varies
    trials: int
    score: Callable[[Simulated], list[Score]] = errors
    varied: str = ""  # empty where there is one design

    @property
    def steps(self) -> list[tuple[int, float]]:
        """Trial by trial, so that an experiment stopped early still covers every design."""
        return [(trial, setting) for trial in range(self.trials) for setting in self.designs]


@dataclass
class Run:
    experiment: Experiment
    scores: dict[tuple[int, float], list[Score]] = field(default_factory=dict)
    stopped: bool = False

    @property
    def total(self) -> int:
        return len(self.experiment.steps)

    @property
    def finished(self) -> bool:
        return len(self.scores) == self.total

    def advance(self) -> Iterator[int]:
        """Does the steps still to do, yielding the number done after each."""
        for trial, setting in self.experiment.steps:
            if (trial, setting) not in self.scores:
                data = simulate(self.experiment.designs[setting], trial)
                self.scores[trial, setting] = self.experiment.score(data)
                yield len(self.scores)

    def records(self) -> pd.DataFrame:
        rows = [
            (trial + 1, setting, *score)
            for (trial, setting), scores in self.scores.copy().items()
            for score in scores
        ]
        return pd.DataFrame(rows, columns=["trial", *KEYS, "value"])


def complete(experiment: Experiment) -> Run:
    run = Run(experiment)
    for _ in run.advance():
        pass
    return run


def summarise(records: pd.DataFrame) -> pd.DataFrame:
    """Means over trials and their Monte Carlo standard errors, which one trial leaves as NaN."""
    grouped = records.groupby(KEYS, sort=False)["value"]
    return grouped.agg(mean="mean", standard_error="sem", trials="count").reset_index()


def as_csv(frame: pd.DataFrame, varied: str) -> bytes:
    named = frame.rename(columns={"setting": varied}) if varied else frame.drop(columns="setting")
    return named.to_csv(index=False).encode()


def with_error(mean: float, error: float) -> str:
    """Rounded to the second digit of the standard error, but to no more than four digits."""
    if not error > 0:
        return number(mean)
    scale = max(10 * error, abs(mean) / 10)
    return f"{number(mean, scale)} ± {number(error, scale)}"


def summary_table(summary: pd.DataFrame) -> pd.DataFrame:
    """For one design: a row for each estimate, and a column for each measure and version."""
    most, cells = summary.trials.max(), dict[str, dict[str, str]]()
    for measure in summary.measure.unique():
        for row in summary[summary.measure == measure].itertuples():
            text = with_error(row.mean, row.standard_error)
            text += f" ({row.trials} of {most} trials)" * bool(row.trials < most)
            cells.setdefault(f"{measure}, {row.version}", {})[row.estimate] = text
    table = pd.DataFrame(cells, index=summary.estimate.unique()).fillna(NO_VALUE)
    return table.rename_axis("Estimate").reset_index()


def decay_rates(summary: pd.DataFrame) -> dict[str, float]:
    """For each estimate, the slope of log mean against log setting."""
    return {
        str(title): float(np.polyfit(np.log(rows.setting), np.log(rows["mean"]), 1)[0])
        for title, rows in summary.groupby("estimate", sort=False)
        if len(rows) > 1
    }
