"""Readings that compare two arms, whether these lie in columns or in rows."""

import re
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from cbd_core.data.tables.table import Table
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.profiles import Profile
from cbd_core.data.units.readings.evidence import Roles
from cbd_core.data.units.readings.search import Candidate, Search, Support, candidate
from cbd_core.data.units.vocabulary import stem_of, words_of
from cbd_core.settings import Arm

CONTROL = re.compile(r"\b(control|ctrl|placebo|baseline|holdout|untreated|usual|original)\b")
LIKE_CONTROL = re.compile(r"\b(no|none|0|a|false|old|existing|current|standard|default|before)\b")
FAILURES, SIZES, MEANS = ("successes", "failures"), ("successes", "size"), ("mean", "sd", "size")
CUSTOMARY = {
    "ai bi ci di": (FAILURES, Support.SENSIBLE),
    "ai n1i ci n2i": (SIZES, Support.SENSIBLE),
    "ee ne ec nc": (SIZES, Support.SENSIBLE),
    "me se ne mc sc nc": (MEANS, Support.SENSIBLE),
    "a b c d": (FAILURES, Support.PLAUSIBLE),
}


def _two_arms(
    parts: Iterable[str], columns: list[Profile], support: Support, names: float = 4
) -> Candidate:
    """The treated arm's columns come first."""
    roles = [f"{arm}_{part}" for arm in ("treated", "control") for part in parts]
    likelihood = "table2x2" if "successes" in parts else "normal"
    return candidate(likelihood, dict(zip(roles, columns, strict=True)), support, names=names)


def _is_within(part: Profile, whole: Profile) -> bool:
    return part.counts and whole.counts and part.at_most(whole) and not whole.says("failure")


def in_columns(search: Search) -> Iterator[Candidate]:
    named = {re.sub(r"[\W_]", "", c.name.lower()): c for c in search.near}
    for header, (parts, support) in CUSTOMARY.items():
        own = [named[name] for name in header.split() if name in named]
        if len(own) == 2 * len(parts) and (parts is MEANS or all(c.counts for c in own)):
            yield _two_arms(parts, own, support)
    for (one, other), twins in _twins(search.near).items():
        firsts, seconds = (_roles_in_arm(list(arm)) for arm in zip(*twins, strict=True))
        if firsts and firsts.keys() == seconds.keys():
            yield _contrast(one, other, firsts, seconds)
    if len(four := [c for c in search.near if c.counts]) == 4:
        nested = _is_within(*four[:2]) and _is_within(*four[2:])
        if nested or search.likelihood == "table2x2":
            yield _two_arms(SIZES if nested else FAILURES, four, Support.PLAUSIBLE, names=0)


def _twins(columns: list[Profile]) -> dict[tuple[str, str], list[tuple[Profile, Profile]]]:
    """Pairs of columns whose names differ in the same way, as by `treated` and `control`."""
    found: dict[tuple[str, str], list[tuple[Profile, Profile]]] = {}
    for pair in combinations(columns, 2):
        own = [" ".join(sorted(a.word_set - b.word_set)) for a, b in (pair, pair[::-1])]
        if all(own) and pair[0].word_set & pair[1].word_set:
            if (own[1], own[0]) in found:
                pair, own = pair[::-1], own[::-1]
            found.setdefault((own[0], own[1]), []).append(pair)
    return {key: pairs for key, pairs in found.items() if len(pairs) > 1}


def _roles_in_arm(columns: list[Profile]) -> Roles:
    def named(*tags: str) -> Profile | None:
        return next((column for column in columns if column.says(*tags)), None)

    mean, sd = named("mean"), named("sd")
    time, failures = named("exposure", "extent"), named("failure")
    sizes = [column for column in columns if column.counts and column.says("trials")]

    def size_beside(lead: Profile) -> Profile | None:
        return min(sizes, key=lambda column: abs(column.position - lead.position), default=None)

    if sd and (size := size_beside(sd)) and (mean or len(columns) == 3):
        mean = mean or next(column for column in columns if column not in (sd, size))
        return {"mean": mean, "sd": sd, "size": size}
    events = [c for c in columns if c.counts and c not in (*sizes, time, failures, mean, sd)]
    is_pair = len(events) == 2 and not (sizes or time or failures)
    events.sort(key=lambda column: column.finite.sum() if is_pair else not column.says("count"))
    if not events or events[0].measurement:
        return {}
    size = events[1] if is_pair else size_beside(events[0])
    if failures and failures.counts:
        return {"successes": events[0], "failures": failures}
    if size and _is_within(events[0], size):
        return {"successes": events[0], "size": size}
    return {"events": events[0], "time": time} if time else {}


def _contrast(one: str, other: str, firsts: Roles, seconds: Roles) -> Candidate:
    def as_control(words: str) -> int:
        return 2 * (stem_of(words, "control") is not None) - (stem_of(words, "treated") is not None)

    arms = (seconds, firsts) if as_control(one) > as_control(other) else (firsts, seconds)
    has_control = (as_control(one) > 0) != (as_control(other) > 0)
    # Numbered counts may as well be two periods.
    is_sure = has_control and not (one.isdigit() and "successes" in firsts)
    support = Support.SENSIBLE if is_sure else Support.PLAUSIBLE
    columns = [arm[part] for arm in arms for part in firsts]
    return _two_arms(firsts, columns, support, 4 if has_control else -0.5)


def comparisons(table: Table, column: str) -> list[Arm]:
    """Each other level against the one that is most like a control. Stray labels are no arms."""
    codes, names = levels_of(table.frame[column])
    sizes = np.bincount(codes + 1)[1:]
    levels = [name for name, size in zip(names, sizes, strict=True) if size > sizes.max() / 50]

    def likeness(level: str) -> tuple[bool, bool]:
        return bool(CONTROL.search(words_of(level))), bool(LIKE_CONTROL.search(words_of(level)))

    control = max(levels, key=likeness, default="")
    return [Arm(column=column, treated=own, control=control) for own in levels if own != control]


def looks_like_arms(column: Profile) -> bool:
    if not 2 <= column.distinct <= 6:
        return False
    levels = {words_of(level) for level in levels_of(column.cells)[1]}
    is_worded = any(map(CONTROL.search, levels)) or levels == {"a", "b"}
    return is_worded or column.says("arm")
