"""Every reading that a table allows, in the order of the evidence for it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from cbd_core.data.tables.table import Table
from cbd_core.data.units import evidence
from cbd_core.data.units.entries import Columns, Entries, Layout
from cbd_core.data.units.matching import check_entries, filled, lacking, layouts_with
from cbd_core.data.units.measurements import MEASUREMENTS, NORMAL
from cbd_core.data.units.profiles import profiles_of
from cbd_core.data.units.search import Search
from cbd_core.errors import InputError
from cbd_core.wording import joined

FIRST_RELEASE = range(10, 43)  # the ranks of its finders that pair columns
# Points of evidence. A reading that anything speaks for has at least PLAUSIBLE.
PLAUSIBLE, SURE, CONFIRMED, BEHIND_THE_RATE, REFUTED = 1, 2, 3, 1, -10


@dataclass(frozen=True)
class Proposal:
    likelihood: str
    columns: dict[str, Entries]
    rank: int = 0
    sure: bool = True
    points: int = SURE
    earlier: bool = False  # the first release would have found it
    order: int = 0  # in which it was found
    objection: str = ""
    more: dict[str, Any] = field(default_factory=dict)  # other settings that go with it

    @property
    def layout(self) -> Layout:
        if "grouping" in self.more and (by_arm := MEASUREMENTS[self.likelihood].by_arm):
            return by_arm[0]
        layouts = layouts_with(MEASUREMENTS[self.likelihood], self.columns)
        return next(layout for layout in layouts if not lacking(layout, self.columns))

    @property
    def leads(self) -> Entries:
        return self.columns[self.layout.roles[0].name]

    @property
    def subject(self) -> tuple[object, ...]:
        """Readings with the same one differ only in how they come by the same noise."""
        bases = self.columns.get("exposure") or self.columns.get("trials")
        return self.leads, self.layout.scale, bases, self.likelihood == NORMAL.name, bool(self.more)


def proposals(
    table: Table, search: Search, likelihoods: list[str], taken: set[object]
) -> list[Proposal]:
    """The most convincing first."""
    every, literal = list(_found(search, likelihoods, taken)), search.literally()
    before = every if literal is search else _found(literal, likelihoods, taken, FIRST_RELEASE)
    earlier = [replace(found, earlier=True) for found in before if found.rank in FIRST_RELEASE]
    merged: dict[object, list[Proposal]] = {}
    for order, found in enumerate([*earlier, *every]):
        columns = frozenset(pair for pair in found.columns.items() if pair[0] != "per")
        merged.setdefault((found.likelihood, columns), []).append(replace(found, order=order))
    judged = [_judged(table, _merged(table, alike), every) for alike in merged.values()]
    judged = [_beside_stated_noise(table, found, judged) for found in judged]
    return sorted(judged, key=lambda found: (-found.points, found.rank, found.order))


def _merged(table: Table, alike: list[Proposal]) -> Proposal:
    """One reading that was found in several ways. Names and numbers that agree settle it."""
    columns = {role: own for found in alike for role, own in found.columns.items()}
    ways = {found.rank in FIRST_RELEASE for found in alike if found.points >= PLAUSIBLE}
    agree = len(ways) == 2 and "ci_level" not in columns and evidence.confirmation(table, columns)
    sure = bool(agree) or any(found.sure for found in alike)
    # One column alone shows little.
    points = min(SURE if sure else max(found.points for found in alike), len(columns))
    rank = min(found.rank for found in alike)
    return replace(alike[0], columns=columns, rank=rank, sure=sure, points=points)


def _found(
    search: Search, likelihoods: list[str], taken: set[object], ranks: range = range(100)
) -> Iterator[Proposal]:
    given = filled(search.given)
    finders = [
        (rank, name, layout, find)
        for name in likelihoods
        for layout in layouts_with(MEASUREMENTS[name], given)
        for rank, find in layout.finders.items()
        if rank in ranks
    ]
    for rank, name, layout, find in sorted(finders, key=lambda finder: finder[0]):
        for guess in find(search):
            fresh = {role: own for role, own in guess.columns.items() if role not in search.given}
            if given:
                fresh.pop("per", None)  # it would change the units of what was asked for
            agrees = all(
                own == given.get(role, own)
                for role, own in guess.columns.items()
                if role != "ci_level"
            )
            columns = filled({**fresh, **given})
            reused = {
                entry for own in fresh.values() for entry in own if isinstance(entry, str)
            } & taken
            if agrees and not reused and not lacking(layout, columns):
                points = SURE if guess.sure else PLAUSIBLE * (not guess.unnamed)
                yield Proposal(name, columns, rank, guess.sure, points)


def _judged(table: Table, found: Proposal, every: list[Proposal]) -> Proposal:
    if evidence.confirmation(table, found.columns):
        return replace(found, points=found.points + CONFIRMED * found.sure + (not found.sure))
    if objection := evidence.objection(table, found.columns) or _is_a_spread(found, every):
        return replace(found, sure=False, points=found.points + REFUTED, objection=objection)
    if found.sure and _is_one_arm(table, found):
        return replace(found, sure=False, points=PLAUSIBLE)
    checkable = found.sure and found.likelihood == NORMAL.name and _is_whole(found)
    if (
        checkable
        and not _are_akin(found.columns)
        and evidence.is_out_of_scale(table, found.columns)
    ):
        return replace(found, sure=False, points=PLAUSIBLE)
    return found


def _is_a_spread(found: Proposal, every: list[Proposal]) -> str:
    spreads = {
        e for p in every for role, own in p.columns.items() if role.endswith("sd") for e in own
    }
    taken = [entry for entry in found.columns.get("se", ()) if entry in spreads and not found.sure]
    return f"{joined(taken)} is a standard deviation, with a sample size." if taken else ""


def _is_one_arm(table: Table, found: Proposal) -> bool:
    """Where the table may well hold the other arm too."""
    (roles, *others), profiles = evidence.coordinates(table, found.columns), profiles_of(table)
    alone = not others and not found.layout.is_contrast and len(profiles) > len(roles) + 1
    return alone and len(roles) > 1 and all(column.says("an arm") for column in roles.values())


def _is_whole(found: Proposal) -> bool:
    try:
        check_entries(MEASUREMENTS[found.likelihood], found.layout, found.columns)
    except InputError:
        return False
    return True


def _are_akin(columns: Columns) -> bool:
    """As `flux` and `flux_error` are."""
    value, *others = (str(own[0]).lower() for own in columns.values())
    return any(value in other or other in value for other in others)


def _measured(judged: list[Proposal]) -> list[Proposal]:
    return [
        each
        for each in judged
        if each.likelihood == NORMAL.name and each.points >= SURE and _is_whole(each)
    ]


def _beside_stated_noise(table: Table, found: Proposal, judged: list[Proposal]) -> Proposal:
    """Counts are preferred to a rate made from them, unless the table states other noise."""
    if not MEASUREMENTS[found.likelihood].is_counted:
        return found
    verdicts = {
        evidence.is_counting_noise(table, found.columns, each.columns) for each in _measured(judged)
    }
    if True in verdicts and evidence.rate_from(table, found.columns):
        return replace(found, sure=True, points=SURE + CONFIRMED + BEHIND_THE_RATE)
    if False in verdicts:
        return replace(found, sure=False, points=min(found.points, PLAUSIBLE))
    return found


def as_first_released(table: Table, ranked: list[Proposal]) -> Proposal:
    """The first release's reading while it is valid, so that scripts keep their columns."""
    best = ranked[0]
    earlier = min(
        (p for p in ranked if p.earlier),
        key=lambda p: p.order,
        default=None,
    )
    if earlier is None or earlier.objection:
        return best
    passed_over = best.earlier and best.layout is not earlier.layout
    if earlier.points < PLAUSIBLE and (
        not passed_over or evidence.confirmation(table, best.columns)
    ):
        return best
    rate = evidence.rate_from(table, best.columns)
    if rate and rate.rate.name in earlier.leads:
        same_units = len(earlier.leads) == 1 and (rate.power == 0 or "per" in best.columns)
        if (
            earlier.likelihood != NORMAL.name
            or same_units
            or not evidence.is_clean(table, earlier.columns)
        ):
            return best
    return replace(
        earlier, columns={role: own for role, own in earlier.columns.items() if role != "per"}
    )


def is_nameless(table: Table, found: Proposal) -> bool:
    """An interval around a column with no estimate's name may be a class's limits, as of ages."""
    values = (roles.get("value") for roles in evidence.coordinates(table, found.columns))
    return "ci_lower" in found.columns and any(
        v and not v.says("estimate", "derived") for v in values
    )


def others_than(table: Table, chosen: Proposal, ranked: list[Proposal]) -> list[Proposal]:
    """The plausible readings that say something else, each subject once."""
    seen, found = {chosen.subject}, []
    rate = evidence.rate_from(table, chosen.columns) if not chosen.more else None
    in_use = {entry for own in chosen.columns.values() for entry in own}
    least = min(SURE, max((each.points for each in ranked), default=0) - 1)
    least = min(least, PLAUSIBLE) if is_nameless(table, chosen) else least
    for each in ranked:
        own = {
            entry
            for entries in each.columns.values()
            for entry in entries
            if isinstance(entry, str)
        }
        repeats = rate is not None and each.leads == (rate.rate.name,)
        # One of the arms, a count without its exposure, or a statistic add nothing.
        partial = own <= in_use and (len(own) == 1 or (chosen.layout.is_contrast and own < in_use))
        lesser = each.points <= chosen.points and (partial or "z_score" in each.columns)
        if each.subject not in seen and each.points >= max(least, 0) and not (repeats or lesser):
            seen.add(each.subject)
            found.append(each)
    return found
