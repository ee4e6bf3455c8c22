"""Does jobs on a Dask cluster. The scheduler gives a lost worker's jobs to another."""

import time
from collections.abc import Iterator, Sequence
from typing import Any
from uuid import uuid4

from audit.batch.processes import in_child
from audit.batch.work import Done, Order, failed
from audit.errors import FAULT, Place

CONNECT_SECONDS, WORKERLESS_SECONDS = 15, 120
_POLL_SECONDS = 0.2


def on_cluster(orders: Sequence[Order], address: str) -> Iterator[tuple[Order, Done]]:
    """As each is done. Jobs that are left when the cluster is gone end as faults."""
    with _connect(address) as client:
        batch, staffed = uuid4().hex, time.monotonic()
        waiting = {
            client.submit(in_child, order, key=f"audit-{batch}-{n}"): order for n, order in enumerate(orders)
        }
        while waiting:
            for future in [future for future in waiting if future.done()]:
                yield waiting.pop(future), _outcome(future)
                future.release()
            if _has_workers(client):
                staffed = time.monotonic()
            elif client.status == "closed" or time.monotonic() - staffed > WORKERLESS_SECONDS:
                break
            time.sleep(_POLL_SECONDS * bool(waiting))
        for order in waiting.values():
            yield order, failed(FAULT, "The cluster has no worker.\nFix: Start one, and run the batch again.")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise Place("--scheduler").error(
            "Dask is not installed.",
            'Install pension-audit with its extra, as in: python -m pip install ".[cluster]"',
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise Place("--scheduler", address).error(
            "No Dask scheduler answers there.", "Give the address that it printed, such as tcp://HOST:8786."
        ) from None


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except OSError:
        return False


def _outcome(future: Any) -> Done:
    try:
        done: Done = future.result()
    except Exception as error:  # Dask's own: a job that three workers died on, or a lost scheduler.
        return failed(FAULT, f"The cluster could not do it: {error!r}\nFix: Run the batch again.")
    return done
