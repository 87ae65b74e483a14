"""Runs a reader as a child process, so that a crash or a runaway costs only that file.

The parent watches its memory and time, which works alike on every system.
"""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import accumulate, pairwise
from subprocess import DEVNULL, PIPE, Popen
from threading import BoundedSemaphore
from time import monotonic
from typing import Any

import psutil

from cbd_core.data import limits
from cbd_core.errors import InputError

_TURNS = BoundedSemaphore(3)  # bounds what all the readers together can take
LONGEST_WAIT, SLOWEST_MACHINE = 60, 5  # seconds for a turn; and passing time per second of work
_REMEDY = f"Delete any stray cells far from the table, or save it as CSV. {limits.REMEDY}"


def read_contained(
    content: bytes, kind: str, sheet: str | None = None
) -> tuple[dict[str, Any], list[memoryview]]:
    """What the reader says of the file, and its buffers."""
    numbers = {name: value for name, value in vars(limits).items() if name.startswith("MAX_")}
    request = json.dumps({"format": kind, "sheet": sheet, "limits": numbers}).encode()
    if not _TURNS.acquire(timeout=LONGEST_WAIT):
        raise InputError("The server is busy reading other files. Try again in a minute.")
    try:
        answer = _run(request + b"\n" + content, kind)
    finally:
        _TURNS.release()
    start = answer.index(b"\n") + 1
    about = json.loads(answer[:start])
    if "refusal" in about:
        raise InputError(about["refusal"])
    spans = pairwise(accumulate(about["sizes"], initial=start))
    return about, [memoryview(answer)[first:last] for first, last in spans]


def _run(message: bytes, kind: str) -> bytes:
    most = limits.READER_BYTES + limits.BYTES_PER_BYTE * len(message)
    seconds = limits.READER_SECONDS + limits.SECONDS_PER_MEGABYTE * len(message) / limits.MEGABYTE
    command = [sys.executable, "-P", "-m", "cbd_core.data.native"]
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "OMP_NUM_THREADS": "1"}
    with (
        Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=os.environ | paths) as child,
        ThreadPoolExecutor(1) as thread,
    ):
        answer, started = thread.submit(child.communicate, message), monotonic()
        try:
            while wait([answer], 0.02).not_done:
                held, worked = _usage(child.pid)
                if held > most:
                    limit = f"{most // limits.MEGABYTE:,} MB of memory"
                elif max(worked, (monotonic() - started) / SLOWEST_MACHINE) > seconds:
                    limit = f"{seconds:.0f} seconds"
                else:
                    continue
                raise InputError(f"Reading the file passed the limit of {limit}. {_REMEDY}")
        finally:
            for process in _processes(child.pid) if child.poll() is None else ():
                with suppress(psutil.Error):
                    process.kill()
    if child.returncode:
        raise InputError(
            f"The file looks like {kind} data but is cut off, damaged, or past the limit of "
            f"{limits.MAX_OBJECT_CELLS:,} cells. Save or download it again, delete any stray cells "
            "far from the table, or export it as CSV."
        )
    return answer.result()[0]


def _processes(pid: int) -> list[psutil.Process]:
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        # On Windows, a virtual environment's python only starts the real one.
        return [process, *(process.children(recursive=True) if psutil.WINDOWS else ())]
    return []


def _usage(pid: int) -> tuple[int, float]:
    """Bytes held, and seconds of computing."""
    with suppress(psutil.Error):
        every = _processes(pid)
        return sum(p.memory_info().rss for p in every), sum(sum(p.cpu_times()[:2]) for p in every)
    return 0, 0.0
