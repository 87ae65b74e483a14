"""Tables that give each count once, beside the number of units that had it."""

import shlex

import numpy as np

from cbd_core.data.units.profiles import Profile
from cbd_core.settings import Settings


def with_frequency(profiles: dict[str, Profile], settings: Settings) -> tuple[Settings, list[str]]:
    columns = [column for column in profiles.values() if not column.says("row number")]
    counts = [column for column in columns if column.counts and not column.says("cumulative")]
    if settings.frequency is not None or settings.columns or len(counts) != 2:
        return settings, []
    for value, tally in (counts, counts[::-1]) if all(c.numeric for c in columns) else ():
        if _is_tally(value, tally, alone=len(columns) == 2):
            doubt = (
                f"Column '{tally.name}' was taken as the number of units with each value of "
                f"'{value.name}'. If each row is one unit, choose the columns yourself, as with "
                f"{shlex.join(['--value', tally.name])}."
            )
            likelihood = settings.likelihood or ("geometric" if value.says("run") else "poisson")
            changes = {"likelihood": likelihood, "columns": {"value": value.name}}
            return settings.changed(frequency=tally.name, **changes), [doubt]
    return settings, []


def _is_tally(value: Profile, tally: Profile, alone: bool) -> bool:
    if value.distinct_share < 1 or value.says("identifier", "unit", "period", "frequency"):
        return False
    if tally.says("frequency"):
        return alone or bool(value.finite.min() <= 1)
    if tally.says("exposure", "extent") or (tally.says("trials") and tally.words != "n"):
        return False
    if alone and value.finite[0] == 0 and value.says("count") and (np.diff(value.finite) > 0).all():
        return True
    if len(value.finite) < 4:
        return False
    # A histogram rises to one peak and dies away, which the counts of numbered units do not.
    heights = np.sqrt(np.nan_to_num(tally.sample[np.argsort(value.sample)]))
    peak, steps = int(np.argmax(heights)), np.diff(heights)
    one_peak = (steps[:peak] > -2).all() and (steps[peak:] < 2).all()
    close = value.finite.min() <= 1 and np.median(np.diff(np.sort(value.finite))) == 1
    return bool(close and one_peak and heights[peak] > 3 * heights[-1] + 2)
