"""The Python interface."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cbd_core.analysis import Result, outputs
from cbd_core.analysis.checks.evidence import tested
from cbd_core.cached import cached_property
from cbd_core.data.units import MEASUREMENTS, guess
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.sources import Data, Source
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


def denoise(
    data: Data,
    settings: Settings | dict[str, Any] | None = None,
    *,
    known_prior: KnownPrior | None = None,
    validate: bool = False,
    follow_up: Data | None = None,
    apply: Denoised | str | os.PathLike | None = None,
    **changes: Any,
) -> Denoised:
    """Denoise a table, a file of one, or a saved analysis.

    Other keywords are fields of `Settings` and override `settings`, as in
    `denoise(frame, columns={"value": "score", "se": "score_se"}, prior={"tau": 0.1})`.
    `validate` scores the estimates on hidden parts of the data, and `follow_up` on a later table.
    With `apply`, a result or a saved analysis, the data are new units and nothing is fitted.
    Raises `InputError` for data or settings that cannot be used.
    """

    def chosen(start: Settings) -> Settings:
        return (start if settings is None else Settings.parse(settings)).changed(**changes)

    source = Source(data)
    if apply is not None:
        if known_prior is not None or validate or follow_up is not None:
            raise InputError(
                "With apply nothing is fitted, so known_prior, validate and follow_up have no use. "
                "Leave them out."
            )
        fitted = apply._result if isinstance(apply, Denoised) else Source(apply).saved_result()
        fitted = fitted.fitted or fitted
        return Denoised(source.carried(fitted, chosen(fitted.settings)))
    used, prior = chosen(source.settings), None
    table = source.table(used.reading)
    if known_prior is not None:
        prior = known_prior._mixture(guess(table, used).likelihood or "normal")
    result = source.saved.analyser().run(table, used, prior)
    later = source.later if follow_up is None else Source(follow_up)
    second = later.table_like(result) if later else None
    return Denoised(tested(result, second, validate, strict=follow_up is not None))
