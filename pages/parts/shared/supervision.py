"""Each run of a page is a job, which ends when its settings are outdated or the user cancels."""

from collections.abc import Callable

import streamlit as st
from numpy.linalg import LinAlgError

from cbd_core import server, sharing
from cbd_core.errors import Abandoned, Busy, InputError, MethodError, broke_down
from pages.parts.shared import show
from pages.parts.shared.workspace import desk, show_busy


def _on_disconnect(session: str) -> None:
    server.close_when_expired(session, then=sharing.return_free_memory)


@st.cache_resource(scope="session", on_release=_on_disconnect, show_spinner=False)
def watch_for_departure() -> str:
    return server.session_id()


def supervised(page: Callable[[], object]) -> None:
    """An interrupted page runs on beside its successor, for as long as its work is of use."""
    own = desk()
    started = own.state()
    try:
        with sharing.job(lambda: started is None or own.state() == started):
            page()
    except Busy as error:
        show_busy(error)
    except Abandoned:
        st.rerun()  # which does nothing if a successor has taken over
    except (InputError, MethodError, LinAlgError, ArithmeticError, MemoryError) as error:
        show.notice("problem", broke_down(error, "Undo the last change, or choose another prior."))
