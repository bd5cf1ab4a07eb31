"""Starts and stops worker processes.

They take anything that cloudpickle can send, and end with their parent.
"""

import atexit
import gc
import os
import signal
import sys
import threading
import warnings
from multiprocessing import parent_process
from typing import Any

from netopt.interrupts import SIGNALS

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SENDER_SECONDS = 5.0


def usable_cores() -> int:
    import loky

    return int(loky.cpu_count())


def collect_garbage_rarely() -> None:
    """Make the garbage collector run less often. Call it only in a process that netopt owns.

    Importing and compiling make millions of objects, which each collection would visit.
    """
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)


def open_missing_streams() -> None:
    """Send standard output and error to nowhere if they are None, as under `pythonw`."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_WRONLY)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, "w", errors="replace", closefd=False))


def _kill(process: Any) -> None:
    if process.poll() is None:
        os.kill(process.pid, signal.SIGKILL)


def _patch_loky_kill() -> None:
    """Give loky's processes the `kill` method that they lack.

    Without psutil or pgrep, loky falls back on that method, and hangs.
    """
    from loky.backend.popen_loky_posix import Popen

    Popen.kill = getattr(Popen, "kill", _kill)
    warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")


def start_worker() -> Any:
    """Start an executor with one process, so that the death of that process harms no other."""
    import loky

    open_missing_streams()  # loky needs them
    if os.name == "posix":
        _patch_loky_kill()
    return loky.ProcessPoolExecutor(
        1, initializer=_set_up_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def stop_worker(worker: Any) -> None:
    """Kill a worker's process, and wait for the thread that sent it tasks.

    loky leaves that thread running. It would free the queue's semaphores, and if Python exits
    meanwhile, loky warns that they leaked.
    """
    tasks: Any = getattr(worker, "_call_queue", None)  # loky offers no public way to the thread
    worker.shutdown(kill_workers=True)
    if sender := getattr(tasks, "_thread", None):
        if os.name == "posix":
            tasks._reader.close()  # ends the write of a large task that nobody will read
        sender.join(_SENDER_SECONDS)


def _set_up_worker(parent: int) -> None:
    collect_garbage_rarely()
    open_missing_streams()
    for number in SIGNALS:  # the parent decides what an interrupt of the whole group means
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    """Exit once the parent has gone, even if it was killed outright."""
    if os.name == "nt" and (process := parent_process()):
        process.join()
    else:
        while os.getppid() == parent:
            threading.Event().wait(0.5)
    os._exit(1)
