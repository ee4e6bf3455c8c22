"""Settings of numpy and the allocator under which blocks are valued fastest. None changes a result."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

# With its usual buffer, numpy copies a value that a block's members share before each use.
_NUMPY_BUFFER = 512


@contextmanager
def block_arithmetic() -> Iterator[None]:
    """Values are checked where they are used, so numpy need not warn of them."""
    with np.errstate(all="ignore"):
        np.setbufsize(_NUMPY_BUFFER)
        yield


def keep_freed_memory() -> None:
    """glibc hands freed arrays back, at a cost of page faults, until it has seen a larger one freed."""
    np.empty(30_000_000, dtype=np.uint8)


def hand_back_memory() -> None:
    """What glibc kept for the blocks is of no use to polars, which has its own allocator."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
