"""The charts of the checks: fit, held-back evidence, and the trade-off between methods."""

import numpy as np

from cbd_core.analysis import METHODS, Result
from cbd_core.analysis.checks.advice import Purpose
from cbd_core.analysis.checks.fit import BAND, Predictive, by_noise
from cbd_core.data.units.fit_scales import PLAIN, FitScale
from cbd_core.report.charts.binning import bin_edges, view_range
from cbd_core.report.charts.description import (
    Axis,
    Band,
    Bars,
    Chart,
    Dots,
    Line,
    from_zero,
    padded,
    strokes,
)
from cbd_core.report.charts.style import COLOURS, MUTED, SYMBOLS, TRUTH
from cbd_core.stats.diagnostics import Diagnosis

HEIGHT = 240
_SIZES = {"variance": 24, "distribution": 14, "general": 9}  # these often lie on each other


def fit_chart(result: Result, check: Predictive, coordinate: int) -> Chart:
    ranked = check.ranked(coordinate)
    low, high = view_range({"observed": ranked})
    bins = int(np.clip(2 * np.sqrt(ranked.total), 8, 30))
    edges, gaps = bin_edges(low, high, bins), np.diff(np.unique(ranked.values))
    if result.units.data.discrete and len(gaps) and gaps.min() > edges[1] - edges[0]:
        # Bins finer than the possible values would leave a comb of empty ones.
        edges = np.arange(low - gaps.min() / 2, high + gaps.min(), gaps.min())
    observed, simulated = check.shares(coordinate, edges)
    middles, steps = (edges[1:] + edges[:-1]) / 2, np.repeat(edges, 2)[1:-1]
    lower, upper = np.repeat(np.quantile(simulated, BAND, axis=0), 2, axis=1)
    marks = [
        Bars(
            middles,
            observed,
            edges[1] - edges[0],
            fill=0.7,
            name="Observed",
            colour=COLOURS["raw"],
            opacity=0.7,
        ),
        Line(steps, np.repeat(simulated.mean(axis=0), 2), name="Expected by the model", width=1.6),
        Band(
            steps,
            lower,
            upper,
            name=f"{BAND[1] - BAND[0]:.0%} of simulations",
            colour=COLOURS["bayes"],
        ),
    ]
    label, outside = f"{result.axis_label(coordinate)}, raw", 100 - observed.sum()
    label += f" ({outside:.1f}% outside the view)" * bool(outside > 0.05)
    y = Axis(from_zero(observed, upper), "Share of units", percent=True)
    return Chart.single(
        marks,
        Axis.of_values((edges[0], edges[-1]), label, result.style(coordinate), False),
        y,
        HEIGHT,
    )


def noise_chart(diagnosis: Diagnosis) -> Chart:
    """Bands of units by noise level, each placed among what the model expects of it."""
    sizes, levels, spreads = by_noise(diagnosis)
    x = np.arange(len(sizes))
    margin, steps = np.repeat(196 / np.sqrt(12 * sizes), 2), np.repeat(x, 2) + [-0.5, 0.5] * len(x)
    marks = [
        Band(steps, 50 - margin, 50 + margin, name="Expected (95%)", colour=COLOURS["bayes"]),
        Line(steps[[0, -1]], [50, 50], colour=MUTED, width=1, dash="dash"),
        Dots(x - 0.1, 100 * levels, name="Level", size=11),
        Dots(x + 0.1, 100 * spreads, name="Spread", size=11, symbol="diamond", hollow=True),
    ]
    room = max(20, 1.2 * margin.max(), 120 * abs(np.append(levels, spreads) - 0.5).max())
    ends: dict[float, str] = {0: "Least noisy", len(x) - 1: "Noisiest"}
    across = Axis((steps[0], steps[-1]), "Units, in bands by noise level", ticks=ends, grid=False)
    return Chart.single(
        marks, across, Axis((50 - room, 50 + room), "Average percentile under the model"), HEIGHT
    )


def trade_off_chart(single: Purpose, shape: Purpose, style: FitScale = PLAIN) -> Chart:
    """Large marks are averages, and faint ones single rounds."""
    rounds, averages = [], []
    for key, error in single.typical.items():
        look = {"colour": COLOURS[key], "symbol": SYMBOLS[key]}
        rounds.append(Dots(single.errors[key], shape.errors[key], size=5, opacity=0.35, **look))
        averages.append(
            Dots([error], [shape.typical[key]], name=METHODS[key].title, size=14, **look)
        )
    x = Axis.of_distances(
        padded([d.x for d in rounds]), f"{single.measure} (left is better)", style
    )
    y = Axis.of_distances(
        from_zero(*(d.y for d in rounds)), f"{shape.measure} (lower is better)", style
    )
    return Chart.single(rounds + averages, x, y, HEIGHT + 50)


def evidence_chart(result: Result, coordinate: int, height: float = HEIGHT + 50) -> Chart:
    """Each estimate's error and spread, beside the spread that the two parts of the data imply."""
    assert result.validation is not None
    scores, whiskers, dots = result.validation.coordinates[coordinate], [], []
    for key in scores.estimates:
        (error, *ends), spread = scores.error({key: 1}).root, scores.spread(key).value
        whiskers.append(Line([spread] * 2, ends, colour=COLOURS[key], width=1.6))
        look = {"colour": COLOURS[key], "symbol": SYMBOLS[key]}
        dots.append(
            Dots([spread], [error], name=METHODS[key].title, size=_SIZES.get(key, 14), **look)
        )
    style = result.style(coordinate)
    true, *ends = scores.true_variance.root
    x = padded([*ends, *(each.x[0] for each in dots)], 0.12)
    y = from_zero(*(each.y for each in whiskers))
    name = "Spread that lasted" if result.validation.is_prediction else "True spread"
    truth = [
        Band(np.array(ends), np.zeros(2), np.full(2, y[1]), colour=TRUTH, opacity=0.12),
        Line([true] * 2, y, name=name, colour=TRUTH, width=1.4, dash="dash"),
        strokes([ends], np.array(y)[:, None], name="Its range", colour=TRUTH, width=1, dash="dot"),
    ]
    return Chart.single(
        [*truth, *whiskers, *dots],
        Axis.of_distances(x, "Spread of the estimates (SD{})", style),
        Axis.of_distances(y, "Error per unit (lower is better)", style),
        height,
    )
