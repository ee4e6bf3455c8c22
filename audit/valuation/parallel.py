"""Shares work among the cores by forking, on Linux. Elsewhere one core does it all, with the same results.

This is for work on small arrays, where threads would only queue on the interpreter's lock.
"""

import mmap
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from typing import BinaryIO, TypeVar

import numpy as np

from audit.formula.functions import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_PROCESSES = 8
# A smaller census is valued in less time than it takes to start a second process.
_ROWS_PER_PROCESS = 20_000
_in_worker = False


def available_processes() -> int:
    return min(len(os.sched_getaffinity(0)), _MOST_PROCESSES) if sys.platform == "linux" else 1


def processes_for(rows: int) -> int:
    return min(available_processes(), 1 + rows // _ROWS_PER_PROCESS)


def cores_for(rows: int) -> int:
    """For threads, which every system has."""
    cores = available_processes() if sys.platform == "linux" else min(os.cpu_count() or 1, _MOST_PROCESSES)
    return min(cores, 1 + rows // _ROWS_PER_PROCESS)


def shared_zeros(size: int) -> Array:
    """An array that workers can fill in for their parent."""
    return np.frombuffer(mmap.mmap(-1, 8 * size), dtype=np.float64)


def leave_to_parent() -> None:
    """Call this before using polars, whose threads do not survive a fork."""
    if _in_worker:
        raise ChildProcessError


def map_in_order(
    work: Callable[[Item], Result], items: Sequence[Item], processes: int
) -> Generator[Result, None, None]:
    """Each item's result. If a worker stops for any reason, the parent does the rest of its share.

    So an error is always raised in the parent, and no item can be lost.
    """
    with ExitStack() as cleanup:
        pipes: dict[int, BinaryIO] = {}
        for share in range(1, processes):
            with suppress(OSError):
                pipes[share] = _start_worker(work, items[share::processes], cleanup)
        for position, item in enumerate(items):
            results = []
            if pipe := pipes.get(position % processes):
                with suppress(EOFError, pickle.UnpicklingError):
                    results.append(pickle.load(pipe))
            yield results[0] if results else work(item)


def _start_worker(work: Callable[[Item], object], items: Sequence[Item], cleanup: ExitStack) -> BinaryIO:
    global _in_worker
    read_end, write_end = os.pipe()
    reader = cleanup.enter_context(os.fdopen(read_end, "rb"))
    with os.fdopen(write_end, "wb") as writer, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The warning is about other threads, which a worker never calls on.
        worker = os.fork()
        if not worker:
            try:
                _in_worker = True
                reader.close()
                for item in items:
                    pickle.dump(work(item), writer)
                    writer.flush()
            finally:
                os._exit(0)
    cleanup.callback(_stop_worker, worker)
    return reader


def _stop_worker(worker: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(worker, signal.SIGKILL)
        os.waitpid(worker, 0)
