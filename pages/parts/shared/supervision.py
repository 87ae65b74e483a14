"""Each run of a page is a job, which ends when it is outdated or its user cancels or leaves."""

from collections.abc import Callable

import streamlit as st
from numpy.linalg import LinAlgError

from cbd_core import server, sharing
from cbd_core.errors import Abandoned, Busy, InputError, MethodError, broke_down
from pages.parts.shared import keeping, show
from pages.parts.shared.workspace import desk, show_busy


def _on_disconnect(session: str) -> None:
    server.close_when_expired(session, then=sharing.return_free_memory)


@st.cache_resource(scope="session", on_release=_on_disconnect, show_spinner=False)
def _watch_for_departure() -> str:
    return server.session_id()


def supervised(page: Callable[[], object]) -> None:
    """An interrupted page runs on beside its successor, for as long as its work is of use."""
    _watch_for_departure()
    keeping.resume()
    keeping.open_link()
    own, session = desk(), server.session_id()
    started, own.session = own.state(), session

    def is_wanted() -> bool:
        is_current = started is None or own.state() == started
        return is_current and not (server.has_left(session) and server.has_left(own.session))

    try:
        with sharing.job(is_wanted):
            page()
    except Busy as error:
        show_busy(error)
    except Abandoned:
        st.rerun()  # which does nothing if a successor has taken over
    except (InputError, MethodError, LinAlgError, ArithmeticError, MemoryError) as error:
        show.notice("problem", broke_down(error, "Undo the last change, or choose another prior."))
