"""Ctrl-C during native work that may not look for it soon, such as a factorization.

The work runs on another thread, while the main one waits where a signal reaches it.
"""

import math
import threading
from collections.abc import Callable
from concurrent import futures
from typing import TypeVar

_Result = TypeVar("_Result")

# Seconds for abandoned work to stop. Work that needs longer ends in the background.
_GRACE = 0.5

# Entries of a matrix that is small: its Gram matrix and factor each take about a
# millisecond.
_SMALL = 50_000

_thread = threading.local()


def interruptible(work: Callable[..., _Result], *arguments: object) -> _Result:
    """Call `work`, which must write only to what the caller drops on an exception."""
    if threading.current_thread() is not threading.main_thread():
        return work(*arguments)
    abandoned = threading.Event()
    pool = futures.ThreadPoolExecutor(
        1, initializer=setattr, initargs=(_thread, "abandoned", abandoned)
    )
    try:
        future = pool.submit(work, *arguments)
    except RuntimeError:
        # No thread starts once the interpreter is shutting down.
        return work(*arguments)
    finally:
        pool.shutdown(wait=False)
    try:
        # Not every platform ends a wait for a signal, so it is taken in parts.
        while not futures.wait([future], _GRACE / 5).done:
            pass
    except BaseException:
        abandoned.set()
        futures.wait([future], _GRACE)
        raise
    return future.result()


def is_small(shape: tuple[int, ...]) -> bool:
    """Whether no step on such a matrix lasts long, and a thread costs more than it gives."""
    return math.prod(shape) <= _SMALL


def poll() -> None:
    """Raise if this thread's work has been abandoned. The native module calls it."""
    if hasattr(_thread, "abandoned") and _thread.abandoned.is_set():
        raise KeyboardInterrupt
