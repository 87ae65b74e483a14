"""Filling in the likelihood, columns and label that the settings leave open."""

from collections.abc import Iterator

import numpy as np

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Columns, Entries, Guess
from cbd_core.data.units.matching import (
    filled,
    lacking,
    layout_of,
    layouts_with,
    measurement_named,
    only_supplied_estimates,
    resolved,
    roles_needed,
)
from cbd_core.data.units.measurements import MEASUREMENTS, ROLES
from cbd_core.data.units.profiles import Profile, mostly, profiles_of
from cbd_core.data.units.search import Search
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.wording import joined, listed, quoted


def guess(table: Table, settings: Settings) -> Settings:
    """The settings with a likelihood, its columns and a label. What is given stays."""
    return guess_with_doubts(table, settings)[0]


def guess_with_doubts(table: Table, settings: Settings) -> tuple[Settings, list[str]]:
    """As `guess`, with a sentence for each guess that could well be wrong."""
    settings = resolved(table, settings)
    profiles = profiles_of(table)
    grouping = settings.grouping
    if grouping.arm and not grouping.by:
        raise InputError("Arms are compared within groups. Choose the columns to group by as well.")
    doubts: list[str] = []
    if not only_supplied_estimates(settings):
        if settings.likelihood is not None:
            measurement_named(settings.likelihood)
        if grouping.by:
            likelihood, found = _grouped_guess(profiles, settings)
        else:
            settings, doubts = _with_frequency(profiles, settings)
            likelihood, found = _best_guess(profiles, settings)
        columns = {**found.columns, **filled(settings.columns)}
        settings = settings.changed(likelihood=likelihood, columns={**settings.columns, **columns})
        if not found.sure:
            doubts.append(
                f"The table was taken to hold {describe(likelihood, columns)}. "
                "That is a guess: check what was measured (the likelihood) and its columns."
            )
        doubts += _unused_exposure(profiles, settings)
        doubts += _percentage_doubts(profiles, settings, found.columns)
    if settings.label is None and not grouping.by:
        settings = settings.changed(label=_label(profiles, settings))
    return settings, doubts


def describe(likelihood: str, columns: Columns) -> str:
    title = MEASUREMENTS[likelihood].title
    roles = [f"{_spelt(names)} as {_role_words(role)}" for role, names in columns.items() if names]
    return f"{title[0].lower()}{title[1:]}, with {', '.join(roles)}"


def _role_words(role: str) -> str:
    return (role in ROLES and ROLES[role].words) or role.replace("_", " ")


def _spelt(entries: Entries) -> str:
    return listed(
        [quoted(entry) if isinstance(entry, str) else f"{entry:,.10g}" for entry in entries]
    )


def _taken(settings: Settings) -> set[object]:
    arm = settings.grouping.arm
    return {
        *(entry for entries in settings.columns.values() for entry in entries),
        *(settings.label, settings.frequency, settings.outcome, *settings.prior.group_columns),
        *(*settings.prior.covariates, *settings.own.columns, *settings.own.sd),
        *(*settings.grouping.by, arm and arm.column),
    }


def _free(profiles: dict[str, Profile], settings: Settings) -> list[Profile]:
    taken = _taken(settings)
    numeric = [column for name, column in profiles.items() if name not in taken and column.numeric]
    # Beside their frequencies, the counts 0, 1, 2, ... look just like a row index.
    tallied = settings.frequency is not None and len(numeric) == 1
    return [column for column in numeric if tallied or not column.identifier]


def _with_frequency(profiles: dict[str, Profile], settings: Settings) -> tuple[Settings, list[str]]:
    """Recognise a tally: each count once, beside the number of units that had it."""
    if settings.frequency is not None or settings.columns or len(profiles) != 2:
        return settings, []
    value, tally = profiles.values()
    if not (value.counts and tally.counts and value.distinct_share == 1):
        return settings, []
    from_zero = value.finite[0] == 0 and value.says("count")
    if value.says("identifier", "unit") or not (tally.says("frequency") or from_zero):
        return settings, []
    if not tally.says("frequency") and tally.says("exposure", "extent", "trials"):
        return settings, []
    doubt = (
        f"Column '{tally.name}' was taken as the number of units with each value of "
        f"'{value.name}'. If each row is one unit, choose the columns yourself."
    )
    return settings.changed(frequency=tally.name), [doubt]


def _best_guess(profiles: dict[str, Profile], settings: Settings) -> tuple[str, Guess]:
    given = filled(settings.columns)
    names = [settings.likelihood] if settings.likelihood else list(MEASUREMENTS)
    possible = [name for name in names if layouts_with(MEASUREMENTS[name], given)]
    if not possible:
        if settings.likelihood:
            layout_of(MEASUREMENTS[settings.likelihood], given)
        choices = ". ".join(f"For {name}: {roles_needed(MEASUREMENTS[name])}" for name in names)
        raise InputError(f"No likelihood takes {joined(given)}. {choices}.")
    known = possible[0] if len(possible) == 1 else None

    def complete(likelihood: str, columns: Columns) -> bool:
        layouts = layouts_with(MEASUREMENTS[likelihood], columns)
        return any(not lacking(layout, columns) for layout in layouts)

    settled = known is not None and complete(known, given)
    if known and settled and (known != "poisson" or "exposure" in settings.columns):
        return known, Guess({})
    search = Search(profiles, _free(profiles, settings), settings.columns, known)
    for likelihood, (guessed, sure) in _guesses(search, possible):
        found = {role: names for role, names in guessed.items() if role not in settings.columns}
        columns = filled({**found, **given})
        reused = {name for names in found.values() for name in names} & _taken(settings)
        if complete(likelihood, columns) and not reused:
            if not given and known is None and set(columns) == {"value"}:
                _refuse_successes_and_failures(search, columns)
            return likelihood, Guess(filled(found), sure or (settled and not found))
    if known and settled:
        return known, Guess({})
    raise InputError(_what_is_missing(search, known))


def _guesses(search: Search, likelihoods: list[str]) -> Iterator[tuple[str, Guess]]:
    """The most convincing first."""
    finders = [
        (rank, name, find)
        for name in likelihoods
        for layout in MEASUREMENTS[name].layouts
        for rank, find in layout.finders.items()
    ]
    for _, name, find in sorted(finders, key=lambda finder: finder[0]):
        yield from ((name, found) for found in find(search))


def _refuse_successes_and_failures(search: Search, columns: Columns) -> None:
    """Such successes are no Poisson counts, and the binomial takes trials, not failures."""
    for column in search.free:
        if column.counts and column.says("complement") and column.name not in columns["value"]:
            raise InputError(
                f"{joined([*columns['value'], column.name])} look like successes and failures. For "
                "the binomial likelihood, add a column with their sum, the number of trials. "
                "Otherwise choose the likelihood yourself."
            )


def _unused_exposure(profiles: dict[str, Profile], settings: Settings) -> list[str]:
    if settings.likelihood != "poisson" or "exposure" in settings.columns:
        return []
    free = _free(profiles, settings)
    likely = [column.name for column in free if column.says("exposure", "extent", "trials")]
    doubt = (
        f"All rows are taken to have the same exposure. If {joined(likely, 'or', 4)} says how much "
        "each was exposed, choose it as the exposure."
    )
    return [doubt] if likely else []


def _percentage_doubts(
    profiles: dict[str, Profile], settings: Settings, guessed: Columns
) -> list[str]:
    if settings.likelihood != "binomial" or settings.grouping.by:
        return []
    doubts = []
    for role, taken, other in (("percent", "0.5%", "50%"), ("proportion", "50%", "0.5%")):
        for column in (profiles[str(name)] for name in guessed.get(role, ())):
            if (
                column.says("percent")
                and column.at_most(1)
                and not column.table.is_percent(column.name)
            ):
                doubts.append(
                    f"In '{column.name}', 0.5 was taken to mean {taken}. If it means {other}, "
                    "change how the column is given: as a proportion, or as a percentage."
                )
    unused = [column for column in _free(profiles, settings) if column.percentage]
    if unused and len(guessed.get("value", ())) == 1 and guessed.get("trials"):
        won, trials = (profiles[str(guessed[role][0])].sample for role in ("value", "trials"))
        share = won / np.where(trials > 0, trials, np.nan)
        misses = (abs(c.sample / whole - share) for c in unused for whole in (1, 100))
        if not any(mostly(miss < 0.01) for miss in misses):
            doubts.append(
                f"{joined(guessed['value'])} out of {joined(guessed['trials'])} is being analysed, "
                f"and not {joined([column.name for column in unused], 'or', 3)}. For that, choose "
                "the columns as a percentage and its sample size."
            )
    return doubts


def _what_is_missing(search: Search, likelihood: str | None) -> str:
    values = [name for name in search.given.get("value", ()) if isinstance(name, str)]
    repeating = [
        column.name
        for column in search.profiles.values()
        if (not column.numeric or column.identifier)
        and column.cells.nunique() >= 3
        and column.distinct_share <= 0.5
    ]
    hint = (
        f" If each row is one observation, group the rows by a column that repeats, such as "
        f"{joined(repeating[:3], 'or')}."
        if repeating
        else ""
    )
    if not search.free and not filled(search.given):
        return (
            "The table has no column of numbers to denoise (identifiers and years do not count). "
            f"Check how the file was read, or choose the value column yourself.{hint}"
        )
    if likelihood in (None, "normal") and set(filled(search.given)) <= {"value"}:
        likely = [column for column in search.free if column.says("estimate")] or search.free
        return (
            f"Nothing says how noisy {joined(values or [c.name for c in likely], 'or', 4)} is. "
            "Choose a column of standard errors (or variances, or a confidence interval), or type "
            "one standard error for all units. For counts or waiting times, choose that "
            f"likelihood.{hint}"
        )
    measurements = [MEASUREMENTS[likelihood]] if likelihood else MEASUREMENTS.values()
    layouts = [
        layout for measurement in measurements for layout in layouts_with(measurement, search.given)
    ]
    needs = "; or ".join(dict.fromkeys(joined(lacking(layout, search.given)) for layout in layouts))
    return (
        f"Not every column could be guessed for the {likelihood} likelihood. Choose {needs}.{hint}"
    )


def _grouped_guess(profiles: dict[str, Profile], settings: Settings) -> tuple[str, Guess]:
    given = filled(settings.columns)
    outcomes = [profiles[name] for name in given.get("value", ()) if isinstance(name, str)]
    likelihood = settings.likelihood
    if likelihood is None and settings.grouping.arm:
        likelihood = "table2x2"
    elif likelihood is None and ("trials" in given or "exposure" in given):
        likelihood = "binomial" if "trials" in given else "poisson"
    sure = True
    if "value" not in given:
        taken = _taken(settings)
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
        named = [c.name for c in _free(profiles, settings) if c.says(role) and c not in outcomes]
        if len(named) == 1 and (role == "exposure" or not all(c.binary for c in outcomes)):
            columns[role] = (named[0],)
    return likelihood, Guess(dict(columns), sure)


def _label(profiles: dict[str, Profile], settings: Settings) -> str | None:
    taken = _taken(settings)
    able = [
        column
        for name, column in profiles.items()
        if name not in taken
        and (not column.numeric or column.says("identifier", "unit"))
        and column.distinct_share > 0.8
    ]
    best = max(able, key=lambda column: (not column.numeric, column.says("name")), default=None)
    return best.name if best else None
