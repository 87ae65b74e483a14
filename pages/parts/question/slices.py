"""Asking which rows are meant, where units repeat by year, sex, measure or the like."""

from functools import partial

import streamlit as st

from cbd_core.data.tables import Table
from cbd_core.data.units import make_units
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.profiles import profiles_of
from cbd_core.data.units.readings.guessing import can_be_apart, open_slices
from cbd_core.data.units.readings.search import Candidate
from cbd_core.data.units.readings.stacks import Stack
from cbd_core.data.units.rows import TOTAL, wanted_part
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.wording import listed
from pages.parts.question import answers, cards
from pages.parts.shared import show
from pages.parts.shared.widgets import pick_column
from pages.parts.shared.workspace import attempt, workspace


def ask(chosen: Settings) -> None:
    work = workspace()
    table = work.table.on_sheet(chosen.reading.sheet)
    stack = open_slices(table, chosen)
    assert stack is not None
    show.title("Which rows do you want to compare?", f"{stack} Like is best compared with like.")
    before = (text.partition("=") for text in work.settings.rows.where)
    usual = stack.usual | {column: level for column, _, level in before if column in stack.splits}
    picked = work.choices.setdefault(f"slice of {stack} {usual}", usual)
    rows = wanted_part(table, chosen)[0].frame
    with st.container(horizontal=True):
        for column in stack.splits:
            levels = levels_of(rows[column])[1]
            with st.container(width=220, gap=None):
                show.quiet(column)  # a label would be read as Markdown
                save = partial(picked.__setitem__, column)
                options = {"blank": "all", "label_visibility": "collapsed"}
                pick_column("Slice", f"asked {column}", picked.get(column), levels, save, **options)
    where = [f"{column}={level}" for column, level in picked.items() if level is not None]
    offers = {}
    if where:
        offers[f"Only {_in_words(where)}"] = _within(chosen, where)
    offers |= _added_up(table, chosen, stack, where)
    if can_be_apart(table, chosen, stack):
        groups = {"group": stack.splits[0], "crossed_with": stack.splits[1:]}
        title = f"All rows, each judged within its {listed(stack.splits)}"
        offers[title] = chosen.changed(prior=groups)
    offers["All rows, each as a unit of its own"] = chosen
    columns = st.columns(max(len(offers), 3))
    for place, (title, settings) in enumerate(offers.items()):
        with columns[place]:
            try:
                card = cards.card_for(table, settings, Candidate.of(settings))
            except InputError as error:
                show.notice("problem", f"{title}: {error}")
                continue
            confirm = partial(attempt, partial(answers.confirm, settings))
            cards.draw(card._replace(title=title), f"rows {place}", "Compare these rows", confirm)


def _in_words(where: list[str]) -> str:
    return listed([text.replace("=", " ", 1) for text in where])


def _within(chosen: Settings, where: list[str]) -> Settings:
    return chosen.with_value("rows.where", [*chosen.rows.where, *where])


def _added_up(
    table: Table, chosen: Settings, stack: Stack, where: list[str]
) -> dict[str, Settings]:
    """Over periods alone: other slices may overlap, as "Persons" does with each sex."""
    periods = [name for name in stack.splits if profiles_of(table)[name].says("period")]
    is_counted = "value" in chosen.columns and chosen.columns.keys() & {"trials", "exposure"}
    if not (stack.unit and is_counted) or (stack.splits and not periods):
        return {}
    others = [text for text in where if text.partition("=")[0] not in periods]
    try:  # a unit that is the total of the others shows as such within one slice
        notes = make_units(table, _within(chosen, where)).notes
    except InputError:
        return {}
    totals = [f"{stack.unit}!={name}" for name in table.text(stack.unit)[notes == TOTAL].unique()]
    title = f"{_in_words(others) or 'All rows'}, added up for each {stack.unit}"
    return {
        title: _within(chosen, others + totals).changed(grouping={"by": stack.unit}, label=None)
    }
