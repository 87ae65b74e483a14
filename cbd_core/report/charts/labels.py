"""Names beside points, placed so that none covers another or a point that matters."""

from collections.abc import Sequence

import numpy as np

from cbd_core.report.charts.description import Axis, Labels, Place
from cbd_core.stats.arrays import Array, Mask
from cbd_core.wording import letters_wide

# Lengths are in pixels.
LABEL_SIZE, LETTER, LINE, DOT = 12, 6.0, 13.0, 5.0
WIDTH, NARROWEST = 840, 850  # of the plot that they are spaced for, and of a page that holds it
# In order of preference: a place, the way to it, and how far its anchor is raised.
_SPOTS: tuple[tuple[Place, tuple[int, int], float], ...] = (
    ("right", (1, 0), 0),
    ("left", (-1, 0), 0),
    ("above", (0, 1), 0),
    ("below", (0, -1), 0),
    ("right", (1, 0), 8),
    ("left", (-1, 0), 8),
    ("right", (1, 0), -8),
    ("left", (-1, 0), -8),
)


def _along(values: Array, axis: Axis, length: float) -> Array:
    ends = np.array(axis.limits)
    if axis.log:
        values, ends = np.log(values), np.log(ends)
    return length * (values - ends[0]) / (ends[1] - ends[0])


def spaced_labels(
    x: Array, y: Array, texts: Sequence[str], matters: Mask, axes: tuple[Axis, Axis], height: float
) -> Labels:
    """`texts` are for the first points, the weightiest first. One with no room is left out."""
    points = np.column_stack([_along(x, axes[0], WIDTH), _along(y, axes[1], height)])
    # Boxes, as their middles and half their sizes.
    middles, halves = points[matters], np.full((matters.sum(), 2), DOT - 1)
    kept, places, lifts = [], [], []
    for index, text in enumerate(texts):
        half, free = np.array([LETTER * letters_wide(text), LINE]) / 2, []
        for place, direction, lift in _SPOTS:
            middle = points[index] + np.multiply(direction, half + DOT + 1) + (0, lift)
            is_inside = (middle >= half).all() and (middle + half <= (WIDTH, height)).all()
            if is_inside and not (abs(middles - middle) < halves + half).all(axis=1).any():
                hidden = (abs(points - middle) < half + 2).all(axis=1).sum()
                free.append((hidden, place, lift, middle))
        if free:
            _, place, lift, middle = min(free, key=lambda spot: spot[0])
            middles, halves = np.vstack([middles, middle]), np.vstack([halves, half])
            kept.append(index)
            places.append(place)
            lifts.append(lift * np.ptp(axes[1].limits) / height)
    return Labels(x[kept], y[kept] + lifts, [texts[index] for index in kept], places)
