"""Many users' work in one process: long jobs give way to short ones, and all of it has bounds."""

import ctypes
import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import BoundedSemaphore, Timer
from time import monotonic, sleep, thread_time

import psutil

from cbd_core.data.limits import MEGABYTE
from cbd_core.data.units import Units
from cbd_core.errors import Abandoned, Busy
from cbd_core.settings import Settings
from cbd_core.stats.likelihoods import Effort
from cbd_core.stats.pauses import supervisor

SHORT = 3.0  # seconds of computing, after which a job is long
MOST_LONG, LONGEST_WAIT = 2, 120.0
GIVE_WAY, BETWEEN_LOOKS = 0.5, 0.05  # seconds that a long job waits, for each spell of work
_long_turns = BoundedSemaphore(MOST_LONG)
_short_jobs: set["Job"] = set()


def likely_seconds(units: Units, settings: Settings) -> float:
    """Roughly, on an ordinary core."""
    count, dimension = len(units.used), len(units.names)
    if dimension == 1:
        return 1 + count * (6e-5 if units.data.effort is Effort.NESTED_SUMS else 2.5e-6)
    transports = sum(method.endswith("distribution") for method in settings.methods)
    fit = 1 if units.data.closed_form else 3 * dimension
    moved = min(count, 2 ** (11 + dimension))  # more are moved by cells
    return fit + dimension * (1e-5 * count + 4e-5 * moved * transports)


def likely_bytes(rows: int, dimension: int) -> int:
    return 300 * rows * dimension**2


def memory_budget() -> int:
    with suppress(KeyError, ValueError):
        return int(os.environ["CBD_MEMORY_MB"]) * MEGABYTE
    return psutil.virtual_memory().total * 3 // 5


def return_free_memory() -> None:
    import pyarrow

    was_frozen = gc.get_freeze_count()
    gc.unfreeze()  # an early user's objects may have been frozen with the libraries
    gc.collect()
    if was_frozen:
        gc.freeze()
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux":
        # glibc keeps freed memory for reuse unless asked. Other C libraries lack the call.
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def require_memory(wanted: int, make_room: Callable[[], object] = lambda: None) -> None:
    """What counts is all that the process holds, for every user."""

    def fits() -> bool:
        return psutil.Process().memory_info().rss + wanted <= memory_budget()

    if not fits():
        make_room()
        return_free_memory()
    if not fits():
        raise Busy(
            f"This would take the server past its limit of {memory_budget() // MEGABYTE:,} MB of "
            "memory for all users. Try again later, use a smaller table, or forget data that you "
            "no longer need. Your work is kept."
        )


class Job:
    """Is asked at every pause in the work whether it may go on."""

    def __init__(self, is_wanted: Callable[[], bool]) -> None:
        self._is_wanted, self._looked, self.has_turn = is_wanted, 0.0, False
        self._long_from = thread_time() + SHORT
        self._started = monotonic()

    @property
    def is_fresh(self) -> bool:
        """One that has taken long without computing is waiting, perhaps for a long job."""
        return monotonic() - self._started < 3 * SHORT

    def __call__(self) -> None:
        if thread_time() - self._looked < BETWEEN_LOOKS and self._is_wanted():
            return
        self._check()
        if thread_time() >= self._long_from:
            _short_jobs.discard(self)
            self._take_turn()
            require_memory(0)
            # Python runs one thread at a time, so only by waiting does a job leave others its time.
            until = monotonic() + GIVE_WAY
            while monotonic() < until and any(job.is_fresh for job in list(_short_jobs)):
                sleep(0.02)
        self._looked = thread_time()

    def _check(self) -> None:
        if not self._is_wanted():
            raise Abandoned

    def _take_turn(self) -> None:
        until = monotonic() + LONGEST_WAIT
        while not self.has_turn:
            self._check()
            if monotonic() > until:
                raise Busy(
                    f"The server is at its limit of {MOST_LONG} long analyses at once. Try again "
                    "in a few minutes. Your work is kept."
                )
            self.has_turn = _long_turns.acquire(timeout=0.1)


@contextmanager
def job(is_wanted: Callable[[], bool]) -> Iterator[None]:
    """Raises Abandoned once the work is not wanted."""
    token = supervisor.set(mine := Job(is_wanted))
    _short_jobs.add(mine)
    try:
        yield
    finally:
        supervisor.reset(token)
        _short_jobs.discard(mine)
        if mine.has_turn:
            _long_turns.release()
            tidying = Timer(1, return_free_memory)  # once an error has let go of the job's frames
            tidying.daemon = True
            tidying.start()
