"""Work that is redone only when what it is handed changes."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Lock
from traceback import clear_frames
from typing import Any, ParamSpec, TypeVar

from cbd_core.errors import Abandoned, InputError, MethodError
from cbd_core.stats.pauses import pause

P = ParamSpec("P")
T = TypeVar("T")


class Latest:
    """Keeps the latest outcome of each function, with its arguments as the key."""

    def __init__(self) -> None:
        self._outcomes: dict[Callable, tuple[Any, Future]] = {}
        self._lock = Lock()

    def copy(self) -> "Latest":
        twin = Latest()
        with self._lock:
            twin._outcomes = dict(self._outcomes)
        return twin

    def __call__(self, work: Callable[P, T], *arguments: P.args, **named: P.kwargs) -> T:
        """An interrupted page runs on beside its successor, so the two share work in progress."""
        while True:
            outcome, is_mine = self._outcome(work, arguments, named)
            if is_mine or not isinstance(_waited_for(outcome), Abandoned):
                return outcome.result()

    def _outcome(self, work: Callable, arguments: tuple, named: dict) -> tuple[Future, bool]:
        mine: Future = Future()
        with self._lock:
            latest = self._outcomes.get(work)
            if latest is None or latest[0] != (arguments, named) or _broke_down(latest[1]):
                latest = self._outcomes[work] = ((arguments, named), mine)
        if latest[1] is mine:
            try:
                mine.set_result(work(*arguments, **named))
            except BaseException as error:
                clear_frames(error.__traceback__)  # or all its half-done arrays would be kept
                mine.set_exception(error)
        return latest[1], latest[1] is mine


def _waited_for(outcome: Future) -> BaseException | None:
    while wait([outcome], 0.2).not_done:
        pause()
    return outcome.exception()


def _broke_down(outcome: Future) -> bool:
    """A refusal would only come again, so it is kept like an answer."""
    return outcome.done() and not isinstance(outcome.exception(), InputError | MethodError | None)
