"""Asking what the user wants to know, in place of a result: the measure, its noise, the rows."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import streamlit as st

from cbd_core.data.tables import Table
from cbd_core.data.units.profiles import profiles_of
from cbd_core.data.units.readings.arms import comparisons
from cbd_core.data.units.readings.counts import looks_like_percentages
from cbd_core.data.units.readings.describing import subject
from cbd_core.data.units.readings.guessing import readings
from cbd_core.data.units.readings.individuals import MOST_OUTCOME_LEVELS, unit_columns
from cbd_core.data.units.readings.ranking import noise_columns
from cbd_core.data.units.readings.search import Candidate, Support
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.wording import counted
from pages.parts.question import answers, cards, slices
from pages.parts.shared import show
from pages.parts.shared.columns import conditions_for, few_level_columns, numeric_columns
from pages.parts.shared.widgets import pick_column
from pages.parts.shared.workspace import Asking, attempt, bound, show_refusal, workspace

IN_A_ROW, MOST_CARDS, MOST_LISTED, MOST_ARMS, SHOWN_ROWS = 3, 6, 60, 12, 5
INDIVIDUALS = "Each row is one patient, pupil or customer"


def ask() -> None:
    work = workspace()
    asking = work.asking
    assert asking is not None
    show_refusal()
    if asking.chosen is not None:
        slices.ask(asking.chosen)
    else:
        _ask_for_a_reading(asking)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _rows_picker(asking)
        if asking.said != asking.start or asking.individuals or asking.chosen:
            _way_back("Start again", "arrow_back", partial(answers.say, asking.start))
        if asking.can_keep:
            _way_back("Go back to the result", "close", partial(answers.confirm, work.settings))
    show.quiet(f"The first rows of {work.name}, which has {counted(len(work.table.frame), 'row')}:")
    st.dataframe(work.table.frame.iloc[:SHOWN_ROWS, :100], hide_index=True, alt="The first rows")


def _way_back(label: str, icon: str, action: Callable[[], None]) -> None:
    st.button(label, on_click=attempt, args=(action,), type="tertiary", icon=f":material/{icon}:")


def _rows_picker(asking: Asking) -> None:
    where = list(asking.said.rows.where)
    if offered := list(dict.fromkeys([*where, *workspace().table.kept(conditions_for)])):
        st.multiselect(
            "Use only some rows",
            offered,
            placeholder="All rows",
            select_all=False,
            width=340,
            **bound("asked rows", where, answers.keep_only),
        )


def _offers(
    table: Table, said: Settings, individuals: bool, present: Settings | None
) -> tuple[list[cards.Card], list[Candidate]]:
    """The cards; and the other readings of the measure, or all if none is chosen."""
    found = [each for each in readings(table, said) if each.names > -5 or each.support]
    if individuals:
        found = [each for each in found if each.grouping.by]
    elif found and not found[0].grouping.by:
        found = [each for each in found if each.support or not each.grouping.by]
    least = min(found[0].support, Support.SENSIBLE) if found else Support.POSSIBLE
    if said.measure or individuals:
        least = Support.POSSIBLE
    likely = [each for each in found if each.support >= least]
    likely = likely if least or said.measure or individuals else []
    # Every measure gets a card before any gets a second.
    seen: Counter[object] = Counter()
    turns = {}
    for each in likely:
        turns[each] = seen[each.sheet, each.leads]
        seen[each.sheet, each.leads] += 1
    likely.sort(key=turns.__getitem__)
    tied = sum(each.rank[0] == found[0].rank[0] and not turns[each] for each in likely)
    most = MOST_CARDS if said.measure or tied > IN_A_ROW else IN_A_ROW
    if present and not (said.measure or individuals):
        kept = Candidate.of(present)
        likely = [kept, *(each for each in likely if subject(table, each) != subject(table, kept))]
    drawn = cards.cards_for(table, said, likely, most)
    if any(card.found.sheet for card in drawn):  # then every card names its sheet
        here = f", on the sheet {table.detected.sheet}"
        drawn = [c if c.found.sheet else c._replace(title=c.title + here) for c in drawn]
    carded = [card.found for card in drawn]
    return drawn, [each for each in likely if each not in carded] if said.measure else found


def _has_other_base(shown: Candidate, other: Candidate) -> bool:
    is_open = shown.base is not None and shown.support < Support.PROVEN
    return (
        is_open
        and other.leads == shown.leads
        and bool(other.support)
        and other.base not in (None, shown.base)
    )


def _ask_for_a_reading(asking: Asking) -> None:
    work, said = workspace(), asking.said
    present = work.settings if asking.can_keep and work.settings.likelihood else None
    drawn, rest = work.latest(_offers, work.table, said, asking.individuals, present)
    is_grouped = asking.individuals or bool(drawn and drawn[0].found.grouping.by)
    show.title(*_heading(said.measure, drawn, is_grouped))
    main, side = st.columns([3, 1], gap="medium") if drawn else (None, st.container(width=420))
    for start in range(0, len(drawn), IN_A_ROW):
        assert main is not None
        row = main.columns(IN_A_ROW if len(drawn) > 2 else 2)
        for place, (card, column) in enumerate(zip(drawn[start:], row, strict=False), start):
            with column:
                choose = partial(answers.choose, card.found, said)
                otherwise = None
                if not said.measure and any(_has_other_base(card.found, each) for each in rest):
                    narrowed = said.changed(measure=card.found.leads[0], likelihood=said.likelihood)
                    otherwise = partial(attempt, partial(answers.say, narrowed, is_curious=True))
                cards.draw(card, str(place), "Compare this", partial(attempt, choose), otherwise)
    with side:
        _measure_picker(asking, "Another column" if drawn or said.measure else "The column")
        if rest and said.measure:
            _further_picker(rest, said)
        if is_grouped and drawn:
            _arms_picker(said)
        if said.measure and not asking.individuals and said.measure in numeric_columns():
            _typed_noise(said)
        if not is_grouped:
            say = partial(answers.say, said, individuals=True)
            st.button(INDIVIDUALS, "individuals", on_click=attempt, args=(say,), width="stretch")
        show.quiet("To set every column yourself, open Columns and rows in the sidebar.")


def _heading(measure: str | None, drawn: list[cards.Card], is_grouped: bool) -> tuple[str, str]:
    if is_grouped and not drawn:
        return "Nothing gathers the rows into units", (
            "Individuals need a column that says which hospital, school or segment each belongs "
            "to, and one with their outcome. Add what is missing, and upload the table again."
        )
    if is_grouped:
        return f"What do you want to compare{f' {measure} between' if measure else ''}?", (
            "Each row is taken as one individual, and the rows are gathered into units."
        )
    if measure is None:
        how = (
            "Choose a card, or another column" if drawn else "Choose the column that you care about"
        )
        return "What do you want to compare?", f"{how}. You can change this at any time."
    why = "To tell chance from real differences, we must know how much data lie behind each row."
    if not drawn:
        why += " No column here could say that: type a number, or add such a column to the table."
    is_counted = drawn[0].found.likelihood != "normal" if drawn else _role_for(measure) != "se"
    return f"{measure}: out of what?" if is_counted else f"How precise is {measure}?", why


def _measures(table: Table, start: Settings) -> list[str]:
    """The columns that a user might care about, on any sheet: no years, codes, limits or noise."""
    found = readings(table, start)
    sheets = dict.fromkeys([None, *(each.sheet for each in found)])
    names, left_out, ends = [], noise_columns(found), ("ci_lower", "ci_upper")
    for own in map(table.on_sheet, sheets):
        most = MOST_OUTCOME_LEVELS if own.kept(unit_columns) else 0
        able = [c for c in profiles_of(own).values() if c.numeric or c.distinct <= most]
        if all(any(column.says(end) for column in able) for end in ends):
            able = [column for column in able if column.counts or not column.says(*ends)]
        names += [column.name for column in able if column.distinct > 1 and not column.identifier]
    return [name for name in dict.fromkeys(names) if name not in left_out]


def _measure_picker(asking: Asking, label: str) -> None:
    work = workspace()

    def save(name: str | None) -> None:
        answers.say(
            asking.start.changed(measure=name, likelihood=asking.start.likelihood),
            asking.individuals,
        )

    able = work.latest(_measures, work.table, asking.start)
    pick_column(label, "measure", asking.said.measure, able, save, blank="choose")


def _further_picker(rest: list[Candidate], said: Settings) -> None:
    by_title = {subject(workspace().table, each): each for each in rest[:MOST_LISTED]}

    def save(title: str | None) -> None:
        if title:
            answers.choose(by_title[title], said)

    pick_column("More choices", "further", None, list(by_title), save, blank="choose")


def _arms_picker(said: Settings) -> None:
    table, arm = workspace().table, said.grouping.arm

    def save(column: str | None) -> None:
        arms = comparisons(table, column) if column else []
        answers.say(said.with_value("grouping.arm", next(iter(arms), None)), individuals=True)

    able = [name for name in few_level_columns(table.frame, MOST_ARMS) if name != said.measure]
    if able:
        label, current = "Compare two groups within each, by", arm.column if arm else None
        pick_column(label, "asked arms", current, able, save, blank="nothing")


def _role_for(measure: str) -> str:
    """The role that a column has beside one number for all rows, or "se" for an estimate."""
    column = profiles_of(workspace().table).get(measure)
    if column is None or not column.numeric or not column.nonnegative or column.signed:
        return "se"
    if looks_like_percentages(column) and column.at_most(100):
        return "percent"
    if column.says("rate") and column.at_most(1):
        return "proportion"
    return "value" if column.counts and not column.measurement else "se"


def _typed_noise(said: Settings) -> None:
    measure = str(said.measure)
    role = _role_for(measure)

    def saving(likelihood: str, lead: str, noise: str) -> Callable[[float | None], None]:
        def save(number: float | None) -> None:
            if number is not None and number <= 0:
                raise InputError(f"{number:g} is not above 0. Type a positive number.")
            if number is not None:
                columns = {lead: measure, noise: number}
                found = Candidate.of(said.changed(likelihood=likelihood, columns=columns))
                cards.card_for(workspace().table, said, found)  # to hear why, if it cannot be used
                answers.choose(found, said)

        return save

    if role != "se":
        choice = bound("typed trials", None, saving("binomial", role, "trials"))
        st.number_input(
            "Or every row is out of", value=None, step=1, placeholder="A number", **choice
        )
    if role != "value":
        choice = bound("typed se", None, saving("normal", "value", "se"))
        label = "Or every row has the standard error"
        st.number_input(label, value=None, format="%g", placeholder="A number", **choice)
