"""Ways to find a layout's columns by their names, around those that the user has chosen.

A guess may clash with what is given; the caller checks.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cbd_core.data.units.entries import Columns, Entries, Guess, Role
from cbd_core.data.units.identities import Identities
from cbd_core.data.units.profiles import Profile, impossible_shares, rounding_step
from cbd_core.data.units.vocabulary import Tag

Fits = Callable[[Profile, Profile | float], bool]
MOST_CANDIDATES = 20  # keeps the search quick in very wide tables
NOISE_TAGS = ("se", "variance", "precision", "sd", "margin")


def _names(columns: list[Profile]) -> Entries:
    return tuple(column.name for column in columns)


def _kinship(value: Profile, companion: Profile, tags: tuple[Tag, ...]) -> float:
    """From 0 to 1: how much of the value's name the companion repeats, as in `o_fe_se`."""
    stems = [stem for tag in tags if (stem := companion.stem(tag))]
    return max(
        (len(value.word_set & stem) / len(value.word_set | stem) for stem in stems), default=0
    )


class Pairing(NamedTuple):
    value: Profile
    companion: Profile
    kinship: float
    named: bool  # the value's name is akin to the companion's, or is what such a value is called
    sure: bool
    rivals: list[Profile]


def _pairing(
    companion: Profile, options: list[Profile], tags: tuple[Tag, ...], hint: str
) -> Pairing:
    def distance(column: Profile) -> float:
        """The column to the left comes before the one to the right."""
        return abs(companion.position - column.position - 0.9)

    merit = {c: (_kinship(c, companion, tags), c.says(hint)) for c in options}
    options = sorted(options, key=distance)
    value = max(options, key=merit.__getitem__)
    kinship, hinted = merit[value]
    # `mean_age` is no likelier to go with `se` than the column beside it is.
    remote = hint == "estimate" and value is not options[0] and bool(value.stem(hint))
    passed_over = not kinship and (remote or (value.says("t or z") and len(options) > 1))
    sure = list(merit.values()).count(merit[value]) == 1 and not passed_over
    rivals = [] if sure else sorted(options, key=merit.__getitem__, reverse=True)[:4]
    return Pairing(value, companion, kinship, bool(kinship or hinted), sure, rivals)


def stated_level(column: Profile, usual: bool = False) -> dict[str, Entries]:
    """The confidence level in a column's name. The usual one counts only if asked for."""
    title = column.table.title(column.name)
    level = re.search(r"(?<![\d.])(68|80|90|95|99(?:[._]\d(?!\d))?)(?!\d)", title)
    return (
        {"ci_level": (float(level[1].replace("_", ".")),)}
        if level and (usual or level[1] != "95")
        else {}
    )


@dataclass(frozen=True)
class Search:
    profiles: dict[str, Profile]
    free: list[Profile]  # numeric columns with no job yet
    given: Columns
    likelihood: str | None
    identities: Identities

    def literally(self) -> "Search":
        """With the columns and their names as the first release took them."""
        plain = {name: replace(column, literal=True) for name, column in self.profiles.items()}
        free = [plain[c.name] for c in self.free if c.name not in c.table.parts]
        same = all(plain[name].words == column.words for name, column in self.profiles.items())
        return (
            self
            if same and len(free) == len(self.free)
            else replace(self, profiles=plain, free=free)
        )

    def chosen(self, role: str) -> list[Profile]:
        return [self.profiles[name] for name in self.given.get(role, ()) if isinstance(name, str)]

    def _tagged(self, *tags: Tag) -> list[Profile]:
        return [column for column in self.free if column.says(*tags)]

    def _companions(
        self, values: list[Profile], candidates: list[Profile], tags: tuple[Tag, ...]
    ) -> list[Profile]:
        """One candidate for each value, or none at all."""
        found = []
        for value in values:
            others = [column for column in candidates if column not in values]
            kinship = {column: _kinship(value, column, tags) for column in others}
            # `weight_se` is not the noise of `height`, even if nothing else is.
            rivals = [c for c in self.profiles.values() if c not in kinship and c.numeric]
            rivals = [rival for rival in rivals if not rival.says(*NOISE_TAGS, "ci_lower")]
            others.sort(key=lambda c: (-kinship[c], abs(c.position - value.position - 1)))
            for column in others[:MOST_CANDIDATES]:
                if all(_kinship(rival, column, tags) <= kinship[column] for rival in rivals):
                    found.append(column)
                    break
            else:
                return []
        return found

    def _paired(
        self, lead: str, pool: list[Profile], role: str, tags: tuple[Tag, ...], fits: Fits
    ) -> Iterator[Guess]:
        """Columns for the leading role and its companion: the likeliest, then the other choices."""
        values = self.chosen(lead)
        if values and self.given.get(role):
            yield Guess({})
            return
        candidates = self.chosen(role) or [
            column
            for column in self._tagged(*tags)
            if column.nonnegative or role == "ci_lower"
            if role not in ("exposure", "trials") or not self._is_derived(column)
        ]
        if values:
            found = self._companions(values, candidates, tags)
            if found and all(map(fits, values, found)):
                named = all(_kinship(v, c, tags) > 0 for v, c in zip(values, found, strict=True))
                yield Guess({role: _names(found)}, named or len(candidates) == 1)
            return
        pool = [column for column in pool if column not in candidates]
        hint = "count" if role in ("trials", "exposure") else "estimate"
        hint = {"value": hint, "ratio": "ratio"}.get(lead, "share")
        numbers = [entry for entry in self.given.get(role, ()) if not isinstance(entry, str)]
        if numbers:
            pool = [column for column in pool if fits(column, numbers[0])]
            likely = [column for column in pool if column.says(hint)] or pool
            yield from (Guess({lead: (column.name,)}, len(likely) == 1) for column in likely[:4])
            return
        pairs: dict[Profile, Pairing] = {}
        for companion in candidates[:MOST_CANDIDATES]:
            if options := [column for column in pool if fits(column, companion)]:
                pairing = _pairing(companion, options, tags, hint)
                if pairing.value not in pairs or pairing.kinship > pairs[pairing.value].kinship:
                    pairs[pairing.value] = pairing
        every = list(pairs.values())
        kin = sorted((pair for pair in every if pair.kinship), key=lambda pair: pair.value.position)
        first = every if self.given.get(role) else kin or every[:1]
        first = first[:1] if len(first) > 5 or lead == "ratio" else first
        for chosen in [first, *([pair] for pair in every)] if first else []:
            sure = all(pair.sure for pair in chosen)
            sure &= len(chosen) == len(every) or (chosen is not first and bool(chosen[0].kinship))
            columns = {
                lead: _names([pair.value for pair in chosen]),
                role: _names([pair.companion for pair in chosen]),
            }
            yield Guess(columns, sure, not all(pair.named for pair in chosen))
        for pair in every[:1]:
            for rival in pair.rivals:
                yield Guess({lead: (rival.name,), role: (pair.companion.name,)}, False, True)

    def _is_derived(self, column: Profile) -> bool:
        rates = self.identities.rates
        made = {rate.rate.name for rate in rates} - {rate.base.name for rate in rates}
        return column.name in made or column.says("derived") or column.table.is_percent(column.name)

    def _measured(self, role: str, tag: Tag, lead: str = "value") -> Iterator[Guess]:
        def fits(value: Profile, noise: Profile | float) -> bool:
            # Whole numbers under a name such as `error_count` are not standard errors.
            counted = isinstance(noise, Profile) and noise in self.free and noise.says("count")
            return not counted or role == "margin"

        # On its own, "high" or "low" is as likely part of a value's name.
        ends = ["ci_lower", "ci_upper"]
        ends = ends if all(map(self._tagged, ends)) else []
        pool = [c for c in self.free if not c.says(*NOISE_TAGS, *ends, "correlation", "statistic")]
        pool = [column for column in pool if not (column.counts and column.says("size"))] or pool
        pool = [column for column in pool if column.ratio or lead == "value"]
        return self._paired(lead, pool, role, (tag,), fits)

    def with_noise(
        self,
        role: str,
        second: str = "",
        named: Tag = "",
        lead: str = "value",
        second_named: str = "",
    ) -> Iterator[Guess]:
        """Values beside one or two columns of noise, known by the roles' names or by `named`."""
        for columns, sure, unnamed in self._measured(role, named or role, lead):
            names = self.given.get(lead) or columns[lead]
            values = [self.profiles[name] for name in names if isinstance(name, str)]
            if second and not self.given.get(second):
                tag = second_named or second
                seconds = [c for c in self._tagged(tag) if second != "size" or c.counts]
                columns[second] = _names(self._companions(values, seconds, (tag,)))
            if role == "ci_lower" and "ci_level" not in self.given:
                lower = self.profiles.get(str((self.given.get(role) or columns[role])[0]))
                if lower and (level := stated_level(lower)):
                    columns, sure = columns | level, False
            correlations = self._tagged("correlation")
            if len(values) == 2 and len(correlations) == 1 and not self.given:
                columns["correlation"], sure = _names(correlations), False
            yield Guess(columns, sure, unnamed)

    def deviation_alone(self) -> Iterator[Guess]:
        """A standard deviation with no sample size may be the noise itself."""
        if "se" not in self.given:
            yield from (found._replace(sure=False) for found in self._measured("se", "sd"))

    def counts_with(self, role: str, *tags: str) -> Iterator[Guess]:
        def fits(value: Profile, other: Profile | float) -> bool:
            if role == "exposure":
                return value.counts
            return value.counts and getattr(other, "counts", True) and value.at_most(other)

        pool = [column for column in self.free if not column.measurement]
        for columns, sure, unnamed in self._paired("value", pool, role, tags, fits):
            vague = tags != (role,) and len(columns.get("value", ())) < 2
            yield Guess(columns, sure and not (vague or unnamed), unnamed)

    def counts_with_extent(self) -> Iterator[Guess]:
        if not self.given.get("value"):
            yield from self.counts_with("exposure", "extent")
            if self.likelihood == "poisson":
                yield from self.counts_with("exposure", "trials", "base")

    def nested_counts(self) -> Iterator[Guess]:
        """Such as conversions of visits: either name alone would be a plain count."""
        counts = [column for column in self.free if column.counts and not column.measurement]
        chosen = self.given.get("value")
        for part, whole in (counts, counts[::-1]) if len(counts) == 2 and not chosen else ():
            if whole.says("count", "number") and not whole.says("failure"):
                never_above = not (part.sample > whole.sample).any()
                if never_above and not part.binary:
                    yield Guess({"value": (part.name,), "trials": (whole.name,)}, sure=False)

    def shares(self, lead: str, whole: int) -> Iterator[Guess]:
        pool = [
            column
            for column in self.free
            if (column.table.is_percent(column.name) or column.says("share"))
            and not (column.says("p-value") and any(c.signed or c.ratio for c in self.free))
            and column.nonnegative
            and column.at_most(whole)
            and (whole == 100 or not column.table.is_percent(column.name))
        ]
        for found in self._paired(
            lead, pool, "trials", ("trials", "base"), lambda _, n: getattr(n, "counts", True)
        ):
            if whole == 1 and self._small_percentages({**self.given, **found.columns}):
                continue
            # A "percent" below 1, or an "average" or "rate" above it, may be something else.
            plain = all(column.percentage == (whole == 100) for column in pool)
            if plain or whole == 1 or not all(c.says("estimate") for c in pool):
                # A study's share of women describes it, and is seldom what it measured.
                aside = any(
                    self.profiles[str(n)].says("make-up") for n in found.columns.get(lead, ())
                )
                yield Guess(
                    found.columns, found.sure and plain and not aside, found.unnamed or aside
                )

    def _small_percentages(self, columns: Columns) -> bool:
        """Values below 1 named as percentages are just that, if whole successes can give them."""
        if "proportion" in self.given:
            return False
        for name, size in zip(columns["proportion"], columns["trials"], strict=False):
            column = self.profiles[str(name)]
            trials = self.profiles[size].sample if isinstance(size, str) else np.array(size)
            step = rounding_step(column.finite) / 100
            if (
                not column.percentage
                or impossible_shares(column.sample / 100, trials, step).mean() > 0.1
            ):
                return False
        return True

    def _cells(self) -> list[Profile]:
        roles = [role for role in self.given if role.startswith(("treated", "control"))]
        pool = [*self.free, *(column for role in roles for column in self.chosen(role))]
        return sorted((column for column in pool if column.counts), key=lambda c: c.position)

    def headed(self, roles: Sequence[Role], header: str, sure: bool = True) -> Iterator[Guess]:
        """Counts under customary names."""
        by_name = {column.words.replace(" ", ""): column for column in self._cells()}
        if set(header.split()) <= set(by_name):
            yield _in_order(roles, [by_name[name] for name in header.split()], sure)

    def two_arms(self, roles: Sequence[Role], tag: str) -> Iterator[Guess]:
        """Two counts for each arm, of which the second has this tag."""
        control = [column for column in self._cells() if column.says("control")]
        treated = [column for column in self._cells() if column not in control]
        if len(treated) > 2:
            treated = [column for column in treated if column.says("treated")]
        if len(treated) != 2 or len(control) != 2:
            return
        # Numbered columns may as well be two periods, so only words make the arms certain.
        worded = not any(re.search(r"\b[012]\b", column.words) for column in control)
        arms = [sorted(arm, key=lambda column: column.says(tag)) for arm in (treated, control)]
        tagged = all(second.says(tag) and not first.says(tag) for first, second in arms)
        if tagged and (worded or self.likelihood == "table2x2"):
            yield _in_order(roles, [*arms[0], *arms[1]], worded)

    def single_column(self, likelihood: str, tag: Tag, able: str) -> Iterator[Guess]:
        """`able` names the property of a `Profile` that the column must have."""
        chosen = self.chosen("value")
        pool = chosen or self.free
        possible = [column for column in pool if getattr(column, able)]
        likely = [column for column in possible if column.says(tag)]
        if self.likelihood == likelihood:
            likely = likely or possible
            sure = len(likely) == 1
        else:
            if tag == "count":
                likely = [column for column in likely if not column.binary or len(pool) == 1]
            sure = tag == "count" and len(self.free) + len(chosen) == 1
        if likely and (not chosen or likely == chosen):
            yield Guess({"value": _names(chosen or likely[:1])}, sure)

    def plain_counts(self) -> Iterator[Guess]:
        pool = self.chosen("value") or self.free[: len(self.free) == 1]
        if pool and all(c.counts and not c.binary and not c.measurement for c in pool):
            yield Guess({"value": _names(pool)}, sure=False)

    def arms_by_position(self, roles: Sequence[Role], nested: bool) -> Iterator[Guess]:
        """With the likelihood chosen and names that say nothing, the values must decide."""
        counts = [column for column in self.free if column.counts]
        four = self.likelihood == "table2x2" and len(counts) == 4
        if four and nested == (_within(*counts[:2]) and _within(*counts[2:])):
            yield _in_order(roles, counts, sure=False)

    def successes_by_position(self) -> Iterator[Guess]:
        if self.likelihood != "binomial":
            return
        counts = [column for column in self.free if column.counts]
        values, trials = self.chosen("value"), self.chosen("trials")
        for pair in combinations([*values, *counts[:MOST_CANDIDATES], *trials], 2):
            for won, total in (pair, pair[::-1]):
                if values in ([], [won]) and trials in ([], [total]) and _within(won, total):
                    yield Guess({"value": (won.name,), "trials": (total.name,)}, sure=False)


def _within(part: Profile, whole: Profile) -> bool:
    return part.at_most(whole) and not whole.says("failure")


def _in_order(roles: Sequence[Role], columns: list[Profile], sure: bool) -> Guess:
    return Guess({role.name: (c.name,) for role, c in zip(roles, columns, strict=True)}, sure)
