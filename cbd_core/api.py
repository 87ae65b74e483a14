"""The Python interface."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cbd_core.analysis import Result, analyse, outputs
from cbd_core.data.tables import as_table, read_bytes, read_table
from cbd_core.data.units import MEASUREMENTS, guess
from cbd_core.errors import InputError
from cbd_core.report.documents import saved
from cbd_core.settings import Settings
from cbd_core.stats.arrays import per_coordinate
from cbd_core.stats.priors import Mixture, Shape


@dataclass(frozen=True, eq=False)
class KnownPrior:
    """The true latent distribution, for oracle estimates in simulations.

    `centres` holds one latent value, or one row of them, per component. Components are normal
    with standard deviation `tau`, on the log scale for rates and the logit scale for proportions.
    """

    centres: ArrayLike
    weights: ArrayLike | None = None
    tau: ArrayLike = 0.0

    def _mixture(self, likelihood: str) -> Mixture:
        scale = MEASUREMENTS[likelihood].likelihood.scale
        centres = np.atleast_1d(np.asarray(self.centres, dtype=float))
        centres = centres.reshape(len(centres), -1)
        weights = np.asarray(np.ones(len(centres)) if self.weights is None else self.weights, float)
        tau = per_coordinate(tuple(np.atleast_1d(self.tau)), centres.shape[1], 0.0, "tau")
        finite = all(np.isfinite(part).all() and (part >= 0).all() for part in (weights, tau))
        in_range = np.isfinite(centres) & (centres >= scale.lower) & (centres <= scale.upper)
        if weights.shape != (len(centres),) or not (finite and weights.any() and in_range.all()):
            raise InputError(
                f"The known prior needs centres from {scale.lower:g} to {scale.upper:g}, one "
                "weight for each, and no negative weight or tau. Correct these."
            )
        kept = weights > 0
        shares = weights[kept] / weights.sum()
        return Mixture(scale.to_working(centres[kept]), shares, Shape.unbounded(tau), scale)


class Denoised:
    """What `denoise` returns."""

    def __init__(self, result: Result) -> None:
        self._result = result

    @property
    def settings(self) -> Settings:
        """The settings used, with every guess filled in."""
        return self._result.settings

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Every input row, in order, with its estimates, uncertainty and note."""
        return outputs.estimates_frame(self._result)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The fitted prior, the constraints' targets and the warnings, ready for JSON."""
        return outputs.summary(self._result)

    def figure(self) -> Any:
        """The side-by-side panels, as a Plotly figure."""
        from cbd_core.report.charts.compare import panels_chart
        from cbd_core.report.drawing.screen import figure

        return figure(panels_chart(self._result, self.settings.display.panels))


def open_source(path: str | os.PathLike) -> saved.Saved:
    """A saved analysis, or a data file as one with no settings."""
    content, name = read_bytes(path), os.path.basename(path)
    return (
        saved.load(content)
        if saved.is_saved(content, name)
        else saved.Saved(name, content, Settings())
    )


def denoise(
    data: pd.DataFrame | str | os.PathLike,
    settings: Settings | dict[str, Any] | None = None,
    *,
    known_prior: KnownPrior | None = None,
    **changes: Any,
) -> Denoised:
    """Denoise a table, a file of one, or a saved analysis.

    Keywords are fields of `Settings` and override `settings`, as in
    `denoise(frame, columns={"value": "score", "se": "score_se"}, prior={"tau": 0.1})`.
    Raises `InputError` for data or settings that cannot be used.
    """
    if isinstance(data, pd.DataFrame):
        chosen = (Settings() if settings is None else Settings.parse(settings)).changed(**changes)
        table = as_table(data, chosen.reading)
    else:
        source = open_source(data)
        chosen = (source.settings if settings is None else Settings.parse(settings)).changed(
            **changes
        )
        table = read_table(source.content, source.name, chosen.reading)
    prior = None
    if known_prior is not None:
        prior = known_prior._mixture(guess(table, chosen).likelihood or "normal")
    return Denoised(analyse(table, chosen, prior))
