"""The clock for time limits. It stops while kernels compile, so a first run is timed fairly."""

import threading
import time
from collections.abc import Callable

IMPORTED_AT = time.time()


class _Pauses(threading.local):
    """One thread's pauses: how deeply they are nested, when this one began, and their total."""

    depth = 0
    since = 0.0
    total = 0.0


_pauses = _Pauses()


def now() -> float:
    """Return the time in seconds from an arbitrary origin, without this thread's pauses."""
    return time.perf_counter() - _pauses.total


def pause() -> None:
    """Stop this thread's clock until `resume`. Pauses may be nested."""
    if _pauses.depth == 0:
        _pauses.since = time.perf_counter()
    _pauses.depth += 1


def resume() -> None:
    _pauses.depth -= 1
    if _pauses.depth == 0:
        _pauses.total += time.perf_counter() - _pauses.since


def of_this_thread() -> Callable[[], float]:
    """Return a function with which another thread can read this thread's clock, pauses included."""
    own = vars(_pauses)
    return lambda: (own["since"] if own.get("depth") else time.perf_counter()) - own.get("total", 0)
