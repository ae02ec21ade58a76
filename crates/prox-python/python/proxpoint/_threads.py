"""How many threads a fit takes, and the lock under which an estimator learns."""

import os
import sys
import threading
import weakref

import joblib

from . import _arrays

# joblib and Dask set the second in their workers, so that together they fill the cores once.
_LIMITS = ("RAYON_NUM_THREADS", "OMP_NUM_THREADS")

# The locks are kept outside their estimators, which must pickle and copy.
_locks: "dict[int, threading.RLock]" = {}

if hasattr(os, "register_at_fork"):
    # The threads that hold them do not exist in the child.
    os.register_at_fork(after_in_child=_locks.clear)


def _limit() -> int:
    """The environment's limit on threads, or 0. OpenMP lists one for each depth."""
    firsts = (os.environ.get(name, "").split(",")[0].strip() for name in _LIMITS)
    return next((int(n) for n in firsts if n.isdecimal() and int(n)), 0)


def count(n_threads: int | None, *, needs_gil: bool) -> int:
    """The threads of a fit, with 0 for all cores. As in joblib, -2 is all but one."""
    asked = -1 if n_threads is None else n_threads
    asked = _arrays.integer("n_threads", asked, -sys.maxsize)
    if asked == 0:
        raise ValueError("n_threads must be at least 1, or -1 for all cores, but is 0")
    if asked > 0:
        return asked
    if needs_gil:
        # More threads would only wait for the GIL.
        return 1
    if asked == -1:
        return _limit()
    return max(1, (_limit() or int(joblib.cpu_count())) + 1 + asked)


def lock(estimator: object) -> "threading.RLock":
    """The same lock for as long as `estimator` lives."""
    key, new = id(estimator), threading.RLock()
    if (found := _locks.setdefault(key, new)) is new:
        weakref.finalize(estimator, _locks.pop, key, None)
    return found
