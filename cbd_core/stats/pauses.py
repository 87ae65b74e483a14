"""Places in long loops where whoever started the work may hold it up, or abandon it by raising."""

from collections.abc import Callable
from contextvars import ContextVar

supervisor: ContextVar[Callable[[], None]] = ContextVar("supervisor", default=lambda: None)


def pause() -> None:
    supervisor.get()()
