"""Never losing work: over a reload, by undoing, and as a link. And forgetting it on request.

The key to a tab's desk is random, and lives in that tab's own storage, never in its address.
"""

import json
import secrets
from typing import Any
from urllib.parse import urlencode, urljoin

import streamlit as st

from cbd_core.errors import InputError
from cbd_core.examples import examples
from cbd_core.server import sweep_downloads
from cbd_core.sharing import return_free_memory
from pages.parts.shared import show
from pages.parts.shared.workspace import DESKS, attempt, desk, open_example, workspace

LONGEST_LINK = 6000
_HINT = "cbd-has-work"  # a cookie that says only that a key may follow
_KEEPER = f"""
export default function ({{ data, setStateValue }}) {{
    try {{
        if (data.asking) return void setStateValue("key", sessionStorage.getItem("cbd") ?? "")
        sessionStorage.setItem("cbd", data.key)
        document.cookie = "{_HINT}=1; path=/; SameSite=Strict"
    }} catch {{
        if (data.asking) setStateValue("key", "")
    }}
}}
"""


def resume() -> None:
    """After a reload, waits for the tab's key and takes up its desk again."""
    state = st.session_state
    asking = "desk key" not in state and st.context.cookies.get(_HINT) == "1"
    if not asking and "desk key" not in state:
        state["desk key"] = secrets.token_urlsafe(32)
        DESKS[state["desk key"]] = desk()
    keeper = st.components.v2.component("desk_keeper", js=_KEEPER)
    data = {"asking": asking, "key": state.get("desk key")}
    offered = keeper(key="keeper", data=data, on_key_change=lambda: None).get("key")
    if not asking:
        return
    if not isinstance(offered, str):
        st.stop()
    if (found := DESKS.get(offered)) is None:
        state["lost work"] = bool(offered)
        offered, found = secrets.token_urlsafe(32), desk()
    state["desk key"], state["desk"], DESKS[offered] = offered, found, found
    st.rerun()


def how_long() -> str:
    minutes = round(st.get_option("server.disconnectedSessionTTL") / 60)
    return (
        "Your data stay in this server's memory, for this tab alone, until "
        f"{max(minutes, 1)} minutes after you leave. Reloading is safe."
    )


def _forget() -> None:
    desk().clear()  # in place, since the sessions before a reload hold it too
    for name in ("unread", "unread reading", "pasted", "bound widgets"):
        st.session_state.pop(name, None)
    sweep_downloads(then=return_free_memory)


def work_controls() -> None:
    """Each appears only once it has something to act on."""
    work, has_own = workspace(), bool(desk().get("own workspaces") or "unread" in st.session_state)
    work.remember()
    if st.session_state.pop("lost work", False):
        show.notice("note", "Your earlier work here has expired, so the app has started afresh.")
    if work.earlier or has_own:
        with st.container(horizontal=True):
            if work.earlier:
                st.button(
                    "Undo",
                    on_click=attempt,
                    args=(work.undo,),
                    type="tertiary",
                    icon=":material/undo:",
                )
            if has_own:
                st.button(
                    "Forget my data", on_click=_forget, type="tertiary", icon=":material/delete:"
                )
        if has_own:
            show.quiet(how_long())


def _changes(now: Any, before: Any) -> dict[str, Any]:
    """As `Settings.changed` takes them: sections in part, and anything else whole."""
    return {
        name: _changes(value, old) if hasattr(value, "changed") and old else _plain(value)
        for name, value in now
        if value != (old := getattr(before, name))
    }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.model_dump(mode="json") if hasattr(value, "changed") else value


def link_box() -> None:
    work = workspace()
    if work.example is None:
        return
    changes = _changes(work.settings, work.example.settings)
    query = {"example": work.example.key} | {"with": json.dumps(changes, separators=(",", ":"))}
    link = urljoin(st.context.url or "", f"?{urlencode(query)}")
    if len(link) <= LONGEST_LINK:
        st.markdown("**A link to this example, with your settings**")
        st.code(link, language=None, width=400)


def open_link() -> None:
    """Once: afterwards the address must not undo what the user changes."""
    key, changes = (st.query_params.pop(name, None) for name in ("example", "with"))
    if key is not None:
        attempt(lambda: _open(key, changes or "{}"))


def _open(key: str, changes: str) -> None:
    if (example := examples().get(key)) is None:
        raise InputError("The link names no example of this app. Choose one in the sidebar.")
    open_example(example)
    try:
        settings = example.settings.changed(**json.loads(changes[:LONGEST_LINK]))
    except (ValueError, TypeError, RecursionError):
        raise InputError(
            "The link's settings are cut off or damaged, so they were not used. Copy it again."
        ) from None
    workspace().settings = settings.changed(reading=example.settings.reading)
    workspace().guess()
