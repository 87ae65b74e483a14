"""One unit's answer, and why its estimate moved as far as it did."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cbd_core.analysis import METHODS, Result, Side
from cbd_core.analysis.baseline import Source
from cbd_core.report.findings import chance_text, runs_short
from cbd_core.report.listing import Listing
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import LINEAR
from cbd_core.stats.priors import Distribution, Model, Placement, Stratum
from cbd_core.stats.priors.base import Curves
from cbd_core.stats.priors.uncertainty import posterior_curves
from cbd_core.wording import number, span

AVERAGED_CAVEAT = (
    "Intervals, chances and ranks allow for doubt about the shape of the true values. Intervals "
    "hold on average over units, and less often for a unit whose true value is extreme."
)
INTERVAL_CAVEAT = (
    "Intervals, chances and ranks treat one fitted prior as known, so they run short, above all "
    "when units are few. The adaptive prior allows for that."
)
SPIKES_CAVEAT = " Under a discrete prior they can be far too narrow."
CELLS = 90
_FIRST_PLACE = {None: "", Side.ABOVE: ", and so the best", Side.BELOW: ", and so the worst"}


@dataclass(frozen=True, eq=False)
class UnitModel:
    """What the model knows of one unit in one coordinate."""

    model: Model
    index: int  # among the model's distinct units
    coordinate: int
    stratum: Stratum
    fitted: Model  # the same as `model`, except for a new unit
    placement: Placement  # of the stratum's prior, for this unit and coordinate

    @property
    def _shape(self) -> Distribution:
        return self.fitted.latent if self.model.is_shared else self.stratum.prior

    @property
    def prior_mean(self) -> float:
        return float(self.placement.forward(self._shape.mean[self.coordinate])[0])

    @property
    def prior_sd(self) -> float:
        if self.placement.scale is LINEAR:
            return float(self.placement.stretch[0] * self._shape.sd[self.coordinate])
        ends = self._shape.marginals[self.coordinate].quantile([0.16, 0.84])
        return float(np.ptp(self.placement.forward(ends)) / 2)

    @property
    def has_spikes(self) -> bool:
        return self.stratum.prior.has_spikes(self.coordinate)

    @property
    def standard_error(self) -> float:
        """Of the raw value, were the true value the Bayes estimate."""
        data, latent = self.model.sample.data, self.model.posterior.mean[[self.index]]
        return float(data.take(np.array([self.index])).standard_error(latent)[0, self.coordinate])

    def curves(self) -> Curves:
        return next(posterior_curves(self.model, np.array([self.index]), self.coordinate))[1]

    def densities(self, low: float, high: float) -> tuple[Array, Array, Array]:
        """Points, and the posterior and prior densities there. The posterior gets fine cells."""
        curves = self.curves()
        first, last = (float(curves.quantile(end)[0]) for end in (0.0005, 0.9995))
        fine, wide = np.linspace(first, last, CELLS), np.linspace(low, high, CELLS)
        gap = wide[1] - wide[0]
        edges = np.unique(np.append(fine, wide[(wide < first - gap / 2) | (wide > last + gap / 2)]))
        edges = np.unique(np.append(edges, [2 * fine[0] - fine[1], 2 * fine[-1] - fine[-2]]))
        posterior = np.array([curves.cdf(edge)[0] for edge in edges[:, None]])
        marginal = self.stratum.prior.marginals[self.coordinate]
        prior = marginal.cdf(self.placement.backward(edges))
        widths = np.diff(edges)
        heights = np.diff([posterior, prior]) / widths
        if self.model.is_averaged:  # each of the sampled spikes would leave a ripple
            heights = gaussian_filter1d(heights, 2.0, mode="nearest")
        return edges[:-1] + widths / 2, heights[0], heights[1]


def unit_model(result: Result, position: int, coordinate: int) -> UnitModel | None:
    """`position` is among the used rows."""
    if result.model is None:
        return None
    index = int(result.place[position])
    stratum = next(part for part in result.model.strata if index in part.rows)
    placement = stratum.placement.take(np.searchsorted(stratum.rows, [index]), coordinate)
    fitted = (result.fitted or result).model or result.model
    return UnitModel(result.model, index, coordinate, stratum, fitted, placement)


def caveat(result: Result) -> str:
    if result.model is None:
        return "Without the raw data there is no model, and so no intervals, chances or ranks."
    if result.model.is_averaged:
        return AVERAGED_CAVEAT
    spiky = any(
        fit.prior.has_spikes(j) for fit in result.model.fits for j in range(result.dimension)
    )
    return INTERVAL_CAVEAT + SPIKES_CAVEAT * spiky


def explain(found: Listing, row: int) -> list[str]:
    """Plain text about one row of the units' frame, which may quote the user's own names."""
    result, j, position = found.result, found.coordinate, found.used_position(row)
    if position is None:
        note = result.units.notes.iloc[row]
        if row in result.units.exact_rows:
            return [f"This unit does not move: {note}."]
        return [f"This row was set aside, so it has no estimates: {note}."]
    chosen = unit_model(result, position, j)
    values = {key: float(estimates[position, j]) for key, estimates in result.estimates.items()}
    if chosen is None:
        scale, given = float(result.latent.sd[j]), result.units.supplied
        assert given is not None
        start = f"Your own estimate is {number(float(given[position, j]), scale)}."
        return [start, *filter(None, [_constrained(values, partial(number, scale=scale))])]
    value = {stem: float(column[row]) for stem, column in found.columns.items()}
    mean = float(chosen.model.posterior.mean[chosen.index, j])
    scale = max(min(10 * value["posterior_sd"], abs(mean)), value["posterior_sd"]) or mean
    scale = result.steady(abs(scale), j, value["posterior_sd"])
    text = partial(result.style(j).text, scale=scale)
    ends = " to ".join(text(value[f"interval_{end}"]) for end in ("lower", "upper"))
    ranks = span(
        (f"{value[end]:,.0f}" for end in ("rank_lower", "rank_upper")),
        "it could be ",
        "almost surely ",
    )
    borrowed = result.baseline.source is not Source.PRIOR
    lead = "The fitted prior gives" if borrowed else "The estimate is"
    answer = (
        f"{lead} {text(mean)}{result.style(j).per} "
        f"({100 * result.settings.display.interval_level:g}% interval "
        f"{ends}). The chance that the true value is above {result.line(j).title} is "
        f"{chance_text(value['chance_above_reference'])}. Its expected rank is "
        f"{value['expected_rank']:,.0f} of {(result.fitted or result).n_used:,} ({ranks}), where "
        f"1 is the highest{_FIRST_PLACE[result.line(j).good]}."
    ) + " These take one fitted prior as known, so they run short." * runs_short(result)
    if value["interval_lower"] == value["interval_upper"]:
        scale = max(scale, min(chosen.standard_error, abs(mean)))
        answer = (
            f"{lead} {result.style(j).text(mean, scale)}. Its interval is a single spike of the "
            "fitted prior, which claims more than the data can: do not rely on its "
            "uncertainty columns."
        )
    sentences = [answer, _movement(chosen, values["raw"], mean, text)]
    if borrowed and "bayes" in values:
        source = (
            "Your own estimate" if result.units.supplied is not None else "The f-model's estimate"
        )
        sentences[0] = f"{source} is {text(values['bayes'])}. {answer}"
    return [*sentences, *filter(None, [_constrained(values, text)])]


def _movement(chosen: UnitModel, raw: float, mean: float, text: Callable[[float], str]) -> str:
    start = f"Its raw value, {text(raw)},"
    centre, whose = chosen.prior_mean, "the mean of the true values"
    if chosen.stratum.fit.trend is not None:
        whose = "the value expected of units like it"
    elif chosen.stratum.name:
        whose = f"the mean for {chosen.stratum.name}"
    whose += f" ({text(centre)})"
    if chosen.prior_sd == 0:
        return f"{start} gives way to {whose}, as the fitted prior has no spread."
    ratio = chosen.standard_error / chosen.prior_sd
    times = f"is {number(ratio, 10 * ratio)} times"
    size = "is tiny beside" if ratio < 0.01 else "dwarfs" if ratio > 100 else times
    noise = f"its noise {size} the spread of the true values"
    others = chosen.model.sample.data.dimension > 1
    if abs(mean - raw) < 0.05 * min(chosen.standard_error, chosen.prior_sd) or mean == raw:
        reason = noise if 0 < ratio < 0.35 else "it already lies where true values are common"
        return f"{start} hardly moves, because {reason}."
    part = (mean - raw) / (centre - raw) if centre != raw else -1.0
    if 0 < part <= 1:
        # One bell curve with normal noise would give this much.
        usual, extra = 1 - 1 / (1 + ratio**2), ""
        if abs(part - usual) > 0.15:
            cause = "Its other coordinates and the" if others else "The"
            verb = "make" if others else "makes"
            change = "longer" if part > usual else "shorter"
            extra = f" {cause} shape of the prior {verb} the move {change} than that suggests."
        return f"{start} moves {part:.0%} of the way to {whose}: {noise}.{extra}"
    reason = "given its other coordinates, " * others + "more true values lie on that side of it"
    way = "past" if part > 1 else "away from"
    return f"{start} moves {'up' if mean > raw else 'down'}, {way} {whose}, because {reason}."


def _constrained(values: dict[str, float], text: Callable[[float], str]) -> str:
    moved = {key: value for key, value in values.items() if key not in ("raw", "bayes")}
    if not moved:
        return ""
    ends = span(text(end(moved.values())) for end in (min, max))
    name = METHODS[next(iter(moved))].title.lower() if len(moved) == 1 else "constrained"
    return (
        f"The {name} estimates put it at {ends}. They serve the picture of the whole "
        "set, at some cost to each unit."
    )
