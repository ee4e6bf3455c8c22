"""Does jobs in child processes, one kept for each thread that asks, so that a crash costs only its job.

A child ends when its parent does.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from audit.batch.work import Done, Order, failed, perform_there
from audit.errors import FAULT

_children: dict[int, "subprocess.Popen[bytes]"] = {}


def in_processes(orders: Sequence[Order], processes: int) -> Iterator[tuple[Order, Done]]:
    """As each is done."""
    threads = ThreadPoolExecutor(processes)
    try:
        waiting = {threads.submit(in_child, order): order for order in orders}
        for future in as_completed(waiting):
            yield waiting.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        stop_children()


def in_child(order: Order) -> Done:
    thread = threading.get_ident()
    if thread not in _children:
        _children[thread] = _start()
    child = _children[thread]
    assert child.stdin and child.stdout
    try:
        pickle.dump(order, child.stdin)
        child.stdin.flush()
        done: Done = pickle.load(child.stdout)
    except (OSError, EOFError, ValueError, pickle.UnpicklingError):
        _stop(_children.pop(thread, child))
        return failed(
            FAULT, "Its process was stopped, perhaps for want of memory.\nFix: Run fewer jobs at once."
        )
    return done


@atexit.register
def stop_children() -> None:
    for child in list(_children.values()):
        child.kill()
    while _children:
        _stop(_children.popitem()[1])


def _start() -> "subprocess.Popen[bytes]":
    """-P keeps the working folder off the path, so that no file in an engagement is ever imported."""
    start = (
        f"import sys; sys.path.append({str(Path(__file__).parents[2])!r}); import {__name__} as m; m._serve()"
    )
    return subprocess.Popen(
        [sys.executable, "-P", "-c", start],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        start_new_session=True,
    )


def _stop(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout):
        with suppress(OSError):
            pipe and pipe.close()


def _serve() -> None:
    answers, orders = os.fdopen(os.dup(1), "wb"), SimpleQueue[Order]()
    os.dup2(2, 1)

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError), os.fdopen(os.dup(0), "rb") as given:
            while True:
                orders.put(pickle.load(given))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(perform_there(orders.get()), answers)
        answers.flush()
