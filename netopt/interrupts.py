"""Handles Ctrl-C and SIGTERM, so that a run stops with its best design and does not lose it."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)
# Programs such as `timeout` send SIGTERM twice: to the process, and then to its group.
_SAME_REQUEST_SECONDS = 1.0


class Deferral:
    """A signal handler that passes the first interrupt to `ask_to_stop`, and raises later ones.

    `ask_to_stop` returns whether there is work to keep. If not, the interrupt is raised too.
    """

    def __init__(self) -> None:
        self.ask_to_stop: Callable[[], bool] | None = None
        self.interrupted_at: float | None = None

    def __call__(self, number: int, _frame: object) -> None:
        now = time.monotonic()
        if self.interrupted_at is None:
            self.interrupted_at = now
            if self.ask_to_stop and self.ask_to_stop():
                return
        elif number == signal.SIGTERM and now - self.interrupted_at < _SAME_REQUEST_SECONDS:
            return
        raise KeyboardInterrupt


@contextmanager
def _replacing(usual: Any, handler: Any, *numbers: signal.Signals) -> Iterator[None]:
    """Use `handler` in a `with` block, for those of the signals that have the `usual` one."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in numbers if is_main and signal.getsignal(number) is usual]
    try:
        for number in taken:
            signal.signal(number, handler)
        yield
    finally:
        for number in taken:
            signal.signal(number, usual)


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Let SIGTERM raise `KeyboardInterrupt`. Use it only in a process that netopt owns."""
    with (
        _replacing(signal.SIG_DFL, signal.default_int_handler, signal.SIGTERM),
        deferring_interrupts(),
    ):
        yield


@contextmanager
def deferring_interrupts() -> Iterator[Deferral]:
    """Give a `Deferral` the signals that would raise `KeyboardInterrupt`.

    Nested blocks share one, so that it can last from the search until the files are written.
    """
    outer = [own for own in map(signal.getsignal, SIGNALS) if isinstance(own, Deferral)]
    deferral = outer[0] if outer else Deferral()
    with _replacing(signal.default_int_handler, deferral, *SIGNALS):
        yield deferral
