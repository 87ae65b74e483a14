"""Giving back a user's memory once they have left.

Streamlit keeps a closed tab's state in case it reconnects, and drops it only when some other tab
closes later. Without this, the last users' data would stay in memory for good.
"""

import asyncio
import ctypes
import gc
import sys
from contextlib import suppress

import streamlit as st
from streamlit.runtime import get_instance
from streamlit.runtime.scriptrunner import get_script_run_ctx

_countdowns: dict[str, asyncio.TimerHandle] = {}


def _on_disconnect(session_id: str) -> None:
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return  # the cache was cleared by something other than the server
    if earlier := _countdowns.get(session_id):
        earlier.cancel()
    # Just before it expires: an expired session can no longer be found, and so not closed.
    grace = max(st.get_option("server.disconnectedSessionTTL") - 2, 0)
    _countdowns[session_id] = loop.call_later(grace, _close, session_id)


def _close(session_id: str) -> None:
    del _countdowns[session_id]
    if not get_instance().is_active_session(session_id):
        get_instance().close_session(session_id)
    if not _countdowns:
        asyncio.get_running_loop().call_later(1, _return_free_memory)


def _return_free_memory() -> None:
    import pyarrow

    gc.collect()
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux":
        # glibc keeps freed memory for reuse unless asked. Other C libraries lack the call.
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


@st.cache_resource(scope="session", on_release=_on_disconnect, show_spinner=False)
def watch_for_departure() -> str:
    context = get_script_run_ctx()
    return context.session_id if context else ""
