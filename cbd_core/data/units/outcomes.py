"""Guessing the outcome of a table with one row per observation."""

import numpy as np

from cbd_core.data.units.matching import filled
from cbd_core.data.units.profiles import Profile
from cbd_core.data.units.ranking import Proposal
from cbd_core.data.units.readings import free_columns, taken_columns
from cbd_core.errors import InputError
from cbd_core.settings import Settings


def grouped_guess(profiles: dict[str, Profile], settings: Settings) -> Proposal:
    given = filled(settings.columns)
    outcomes = [profiles[name] for name in given.get("value", ()) if isinstance(name, str)]
    likelihood = settings.likelihood
    if likelihood is None and settings.grouping.arm:
        pool = outcomes or [
            c for name, c in profiles.items() if name not in taken_columns(settings)
        ]
        yes_no = "trials" in given or (given.keys() <= {"value"} and any(map(_is_yes_no, pool)))
        likelihood = "table2x2" if yes_no else "normal"
    elif likelihood is None and ("trials" in given or "exposure" in given):
        likelihood = "binomial" if "trials" in given else "poisson"
    sure = True
    if "value" not in given:
        taken = taken_columns(settings)
        pool = [c for name, c in profiles.items() if name not in taken and not c.identifier]
        if likelihood in ("table2x2", "binomial") and "trials" not in given:
            pool = [column for column in pool if column.binary]
        elif likelihood in ("table2x2", "binomial", "poisson"):
            pool = [column for column in pool if column.counts]
        pool = [column for column in pool if column.numeric or column.binary]
        if not pool:
            raise InputError("No column looks like the outcome to group. Choose it as the value.")
        likely = [column for column in pool if column.says("outcome", "count")] or pool
        outcomes, sure = likely[-1:], len(pool) == 1
    if likelihood is None:
        if all(column.binary for column in outcomes):
            likelihood = "binomial"
        elif all(column.counts and column.says("count") for column in outcomes):
            likelihood = "poisson"
        else:
            likelihood = "normal"
            # Nearly all 0 or 1: rare counts, or yes/no with a code for missing.
            sure &= not any(column.counts and column.at_most(1) for column in outcomes)
    columns = {"value": tuple(column.name for column in outcomes)}
    role = {"poisson": "exposure", "binomial": "trials"}.get(likelihood)
    if role and role not in settings.columns:
        named = [
            c.name for c in free_columns(profiles, settings) if c.says(role) and c not in outcomes
        ]
        if len(named) == 1 and (role == "exposure" or not all(c.binary for c in outcomes)):
            columns[role] = (named[0],)
    return Proposal(likelihood, dict(columns), sure=sure)


def _is_yes_no(column: Profile) -> bool:
    """A few other values are faulty rows. Amounts that are mostly 0 have more of those than 1s."""
    if not column.numeric:
        return column.binary
    others = np.isfinite(column.values) & (column.values != 0) & (column.values != 1)
    return bool(others.sum() <= min((column.values == 1).sum(), 0.25 * len(others)))
