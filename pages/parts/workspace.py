"""One user's data and settings. Widgets show the settings; they hold no state of their own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import streamlit as st

from cbd_core.analysis import Analyser, Result
from cbd_core.errors import InputError
from cbd_core.examples import Example, examples
from cbd_core.settings import Settings
from cbd_core.tables import Table, read_table
from cbd_core.units import guess_with_doubts
from pages.parts import show


@dataclass
class Workspace:
    name: str  # of the file
    content: bytes  # as uploaded
    table: Table
    settings: Settings
    example: Example | None = None
    doubts: tuple[str, ...] = ()  # about guessed columns, until the user chooses their own
    analyser: Analyser = field(default_factory=Analyser)
    # For pages to keep slow work and choices in. It goes when the data goes.
    kept: dict[str, Any] = field(default_factory=dict)

    def setting(self, path: str) -> Any:
        return reduce(getattr, path.split("."), self.settings)

    def set(self, path: str, value: Any) -> None:
        """`path` is dotted, as in "prior.tau"."""
        for name in reversed(path.split(".")):
            value = {name: value}
        self.settings = self.settings.changed(**value)

    def guess(self, **changes: Any) -> None:
        """Apply changes, then fill in what they leave open, where that can be guessed."""
        self.settings, self.doubts = self.settings.changed(**changes), ()
        try:
            self.settings, doubts = guess_with_doubts(self.table, self.settings)
        except InputError:
            return  # the analysis will show the same message
        self.doubts = tuple(doubts)


def open_data(
    content: bytes, name: str, settings: Settings | None = None, example: Example | None = None
) -> None:
    """Replace the workspace. On InputError the current one stays as it was."""
    settings = settings or Settings()
    opened = Workspace(
        name, content, read_table(content, name, settings.reading), settings, example
    )
    opened.guess()
    previous = st.session_state.get("workspace")
    if previous is not None and previous.example is None:
        # Looking at an example must not cost the user their own data and choices.
        st.session_state["own_workspace"] = previous
    if example is None:
        st.session_state["own_workspace"] = opened
    st.session_state["workspace"] = opened


def open_example(example: Example) -> None:
    open_data(example.path.read_bytes(), example.path.name, example.settings, example)


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        open_example(next(iter(examples().values())))
    return st.session_state["workspace"]


def attempt(change: Callable[[], object]) -> None:
    """For callbacks: a refused change leaves its message for the page to show."""
    try:
        change()
    except InputError as error:
        st.session_state["refusal"] = str(error)


def bound(key: str, value: Any, save: Callable[[Any], object]) -> dict[str, Any]:
    """Widget arguments that make it show `value`, and pass the user's edits to `save`."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: attempt(lambda: save(st.session_state[key]))}


def setting(path: str) -> dict[str, Any]:
    """Widget arguments for a setting that a widget can show as it is."""
    value = workspace().setting(path)
    shown = list(value) if isinstance(value, tuple) else value
    return bound(path, shown, lambda edited: workspace().set(path, edited))


def show_refusal() -> None:
    if refusal := st.session_state.pop("refusal", None):
        show.notice("problem", refusal)


def current_result() -> Result | None:
    """The analysis, or None after showing why there is none."""
    own = workspace()
    with st.container():
        show_refusal()
        try:
            # The spinner appears only if the work takes more than half a second.
            with st.spinner("Working out the estimates", show_time=True):
                return own.analyser.run(own.table, own.settings)
        except InputError as error:
            show.notice("problem", str(error))
    return None
