"""One user's data and settings. Widgets show the settings; they hold no state of their own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from time import monotonic
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import streamlit as st

from cbd_core.analysis import Analyser, Latest, Result
from cbd_core.data.tables import Table, read_table
from cbd_core.data.units import Units, guess
from cbd_core.data.units.readings.guessing import is_whole, open_slices, readings
from cbd_core.data.units.readings.ranking import stands_alone
from cbd_core.data.units.readings.stacks import stack_of
from cbd_core.data.units.rows import parse_condition
from cbd_core.errors import Busy, InputError
from cbd_core.examples import Example, examples
from cbd_core.opening import opened_example
from cbd_core.report.documents.saved import File, Saved
from cbd_core.settings import QUESTION, Settings
from cbd_core.sharing import likely_bytes, likely_seconds, require_memory
from pages.parts.shared import show

UNCHOSEN = ""  # in place of a column that the user has yet to pick
MOST_UPLOADS_KEPT = 3
MOST_UNDONE = 20
IDLE_SECONDS, NOTABLE_SECONDS, SLOW_SECONDS = 120, 10, 3


class Checked(NamedTuple):
    key: object  # what the check depends on
    outcome: Any  # or the InputError that stopped it


class Asking(NamedTuple):
    """How far the user has got in saying what the table is to be asked."""

    start: Settings  # with the reading left open
    said: Settings  # those, with the answers so far
    can_keep: bool = False  # the workspace has a reading that the user may go back to
    individuals: bool = False
    chosen: Settings | None = None  # a whole reading, whose rows are still to be chosen


@dataclass
class Workspace:
    name: str  # of the file
    content: bytes  # as uploaded
    table: Table
    settings: Settings
    example: Example | None = None
    credit: str = ""  # the source and terms of public data
    asking: Asking | None = None  # while it is set, the pages ask in place of a result
    analyser: Analyser = field(default_factory=Analyser)
    last_units: Units | None = None  # the latest that could be made
    choices: dict[str, Any] = field(default_factory=dict)  # on a page, that are not settings
    latest: Latest = field(default_factory=Latest)  # for slow looks at the table
    checks: dict[str, Checked] = field(default_factory=dict)
    opened: Saved | None = None  # as it came, with any fit that was saved
    follow_up: File | None = None
    new_units: File | None = None
    cancelled: Settings | None = None  # those for which the user stopped the analysis
    finished: object = None  # the desk's state when the analysis last did
    seen: float = field(default_factory=monotonic)
    history: list[Settings] = field(default_factory=list)  # ends with those last shown

    def forget_results(self) -> None:
        """They can be worked out again; only data and settings are worth their memory."""
        self.analyser = self.opened.analyser() if self.opened else Analyser()
        self.latest, self.last_units = Latest(), None
        self.choices, self.checks, self.finished = {}, {}, None

    def remember(self) -> None:
        """Undo never leads back to a reading that nobody confirmed."""
        self.seen = monotonic()
        if self.history[-1:] != [self.settings] and not self.asking:
            self.history = [*self.history[-MOST_UNDONE:], self.settings]

    @property
    def earlier(self) -> list[Settings]:
        return self.history[:-1] if self.history[-1:] == [self.settings] else self.history

    def undo(self) -> None:
        self.history = self.earlier or self.history
        if self.history[-1].reading != self.settings.reading:
            self.table = read_table(self.content, self.name, self.history[-1].reading)
        self.settings, self.asking = self.history[-1], None

    def setting(self, path: str) -> Any:
        return reduce(getattr, path.split("."), self.settings)

    def set(self, path: str, value: Any) -> None:
        self.settings = self.settings.with_value(path, value)

    def guess(self, **changes: Any) -> bool:
        """Apply changes, then fill in what they leave open, or ask. False if nothing fits."""
        said = self.settings = self.settings.changed(**changes)
        self.asking = None
        try:
            self.settings = guess(self.table, said)
        except InputError:  # which the analysis will show, unless there is a question to ask
            if not (said.likelihood or said.columns or said.own.columns or said.grouping.by):
                self.asking = Asking(said, said)
            return False
        if is_whole(said) or not self.settings.likelihood:
            if not self.settings.confirmed:
                self.ask_anew()
            return True
        # Unlike a script, a page gives rates as the table does, such as per 100,000.
        found, is_confirmed = readings(self.table, said), self.settings.confirmed
        chosen = found[0].adopted(said).changed(confirmed=True)
        self.settings = self.settings.changed(
            likelihood=chosen.likelihood, columns=chosen.columns, confirmed=is_confirmed
        )
        self.table = self.table.on_sheet(found[0].sheet)
        if not is_confirmed:
            has_slices = stands_alone(found) and open_slices(self.table, chosen)
            self.asking = Asking(said, said, chosen=chosen if has_slices else None)
        return True

    def ask_anew(self) -> None:
        now, stack = self.settings, stack_of(self.table, self.settings)
        sliced = stack.splits if stack else ()
        start = _without_model(now).changed(
            **{
                name: getattr(Settings(), name)
                for name in (*QUESTION, "label", "frequency", "grouping")
            },
            reading={} if now.reading.header_row else {"sheet": None},
            rows={
                "where": [
                    c for c in now.rows.where if parse_condition(self.table, c)[0] not in sliced
                ]
            },
            noise={"dispersion": None, "marks": {}},
        )
        self.asking = Asking(start, start, can_keep=True)

    def forget_model(self) -> None:
        self.settings, self.last_units = _without_model(self.settings), None

    @property
    def is_incomplete(self) -> bool:
        chosen = (*self.settings.columns.values(), self.settings.own.columns)
        return any(UNCHOSEN in entries for entries in chosen)

    def checked_units(self) -> Units:
        if self.is_incomplete:
            raise InputError("A column is still to be chosen. Pick it in the sidebar.")
        self.last_units = self.analyser.units(self.table, self.settings)
        return self.last_units


def _without_model(settings: Settings) -> Settings:
    """Choices made for one quantity would be wrong for another."""
    plain = Settings()
    names = (
        "prior",
        "own",
        "outcome",
        "variance",
        "distribution",
        "general",
        "standardise",
        "later",
    )
    shown = (
        "reference",
        "against_average",
        "better",
        "axis_labels",
        "pair",
        "style",
        "title",
        "subject",
    )
    return settings.changed(
        **{name: getattr(plain, name) for name in names},
        display={name: getattr(plain.display, name) for name in shown},
    )


class Desk(dict[str, Any]):
    """All of one tab's workspaces. It outlives a reload, which `st.session_state` does not."""

    session = ""  # the latest to use it

    def state(self) -> object:
        """All that long work depends on. How results are shown is no part of it."""
        if (work := self.get("workspace")) is None:
            return None
        chosen = [value for name, value in work.settings if name != "display"]
        return id(work), chosen, work.cancelled is work.settings


# By their keys. Only sessions keep a desk alive, so it goes when the last of them expires.
DESKS: WeakValueDictionary[str, Desk] = WeakValueDictionary()


def make_room() -> None:
    """Results can be worked out again, so those that nobody has looked at lately go first."""
    for each in list(DESKS.values()):
        if (work := each.get("workspace")) and monotonic() - work.seen > IDLE_SECONDS:
            work.forget_results()


def desk() -> Desk:
    return st.session_state.setdefault("desk", Desk())


def uploads_by_name() -> dict[str, Workspace]:
    """The user's latest files by name, so that looking at other data costs them no work."""
    return desk().setdefault("own workspaces", {})


def switch_to(chosen: Workspace) -> None:
    previous = desk().get("workspace")
    if previous is not None and previous is not chosen:
        previous.forget_results()
    desk()["workspace"] = chosen
    for key in ("unread", "unread reading"):
        st.session_state.pop(key, None)


def open_data(source: Saved) -> None:
    """Replace the workspace. On InputError the current one stays as it was."""
    name, content, settings = source.name, source.content, source.settings
    require_memory(6 * len(content), make_room)
    table = read_table(content, name, settings.reading)
    require_memory(0, make_room)
    opened = Workspace(name, content, table, settings, credit=source.credit)
    opened.opened, opened.follow_up, opened.analyser = source, source.follow_up, source.analyser()
    opened.guess()
    opened.remember()
    files = uploads_by_name()
    files.pop(name, None)
    files[name] = opened
    if len(files) > MOST_UPLOADS_KEPT:
        del files[next(iter(files))]
    switch_to(opened)


def open_example(example: Example) -> None:
    """As the user last left it."""
    opened = desk().setdefault("example workspaces", {})
    table, settings, analyser = opened_example(example.key)
    if example.key not in opened:
        path, credit = example.path, f"{example.source} ({example.terms})"
        work = opened[example.key] = Workspace(
            path.name, path.read_bytes(), table, settings, example, credit
        )
        work.remember()
    if opened[example.key] is not desk().get("workspace"):
        opened[example.key].analyser = analyser
    switch_to(opened[example.key])


def workspace() -> Workspace:
    if "workspace" not in desk():
        open_example(next(iter(examples().values())))
    return desk()["workspace"]


def attempt(change: Callable[[], object]) -> None:
    """For callbacks: a refused change leaves its message for the page to show."""
    try:
        change()
    except (InputError, Busy) as error:
        st.session_state["refusal"] = str(error)


@dataclass
class _Widget:
    """The widget that shows a value at present, and what it last held."""

    key: str
    holds: Any = None
    replacements: int = 0


def bound(name: str, value: Any, save: Callable[[Any], object]) -> dict[str, Any]:
    """Widget arguments that make it show `value`, and pass the user's edits to `save`."""
    state = st.session_state
    widget = state.setdefault("bound widgets", {}).setdefault(name, _Widget(name))
    if widget.key in state and state[widget.key] != value:
        # The value changed behind the widget's back. The browser may still send the old one, as it
        # does from a closed popover, and that must not pass for an edit: so start a new widget.
        widget.replacements += 1
        widget.key = f"{name} #{widget.replacements}"
    key, shown_for = widget.key, desk().get("workspace")
    # On every run: a widget that the browser has just rebuilt would otherwise show its default.
    state[key] = widget.holds = value

    def edited() -> None:
        # A browser that lags behind resends widgets that are gone. Streamlit calls that a change.
        is_current = key == widget.key and desk().get("workspace") is shown_for
        if is_current and state[key] != widget.holds:
            widget.holds = state[key]
            attempt(lambda: save(state[key]))

    return {"key": key, "on_change": edited}


def setting(path: str) -> dict[str, Any]:
    """Widget arguments for a setting that a widget can show as it is."""
    value = workspace().setting(path)
    shown = list(value) if isinstance(value, tuple) else value
    return bound(path, shown, lambda edited: workspace().set(path, edited))


def show_refusal() -> None:
    if refusal := st.session_state.pop("refusal", None):
        show.notice("problem", refusal)


def current_result(preview: Callable[[Result], object] | None = None) -> Result | None:
    """The analysis, or None after showing why there is none.

    `preview` is given the result without transport, where that part is slow.
    """
    work = workspace()
    work.remember()
    with st.container():
        show_refusal()
        if work.cancelled is work.settings:
            show.notice("note", "You cancelled this analysis. Change a setting, or start it again.")
            st.button("Start again", on_click=setattr, args=(work, "cancelled", None))
            return None
        waiting, state = st.empty(), desk().state()
        try:
            # The spinner appears only if the work takes more than half a second.
            with st.spinner("Working out the estimates", show_time=True):
                units = work.checked_units()
                if work.finished != state:
                    require_memory(likely_bytes(len(units.used), len(units.names)), make_room)
                    seconds = likely_seconds(units, work.settings)
                    quick = [key for key in work.settings.methods if "distribution" not in key]
                    ready = work.settings.changed(methods=quick)
                    with waiting.container(key="waiting"):
                        _offer_to_cancel(work, seconds)
                        if preview and seconds > likely_seconds(units, ready) + SLOW_SECONDS:
                            preview(work.analyser.run(work.table, ready))
                result = work.analyser.run(work.table, work.settings)
            work.finished = state
            return result
        except InputError as error:
            show.notice("problem", str(error))
        except Busy as error:
            show_busy(error)
        finally:
            waiting.empty()
    return None


def show_busy(error: Busy) -> None:
    show.notice("problem", str(error))
    st.button("Try again")


def _offer_to_cancel(work: Workspace, seconds: float) -> None:
    """Without a note, the style sheet shows the button only after a few seconds."""
    if seconds > NOTABLE_SECONDS:
        length = (
            f"{seconds / 60:.0f} minutes" if seconds > 100 else f"{round(seconds, -1):.0f} seconds"
        )
        show.notice("note", f"A first analysis of these data takes about {length}.")
    st.button("Cancel", on_click=lambda: setattr(work, "cancelled", work.settings))
