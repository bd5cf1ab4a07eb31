"""Starts worker processes, which take anything cloudpickle can send and end with their parent."""

import atexit
import gc
import os
import signal
import threading
import warnings
from multiprocessing import parent_process
from typing import Any

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    import loky

    return int(loky.cpu_count())


def collect_garbage_rarely() -> None:
    """Make the garbage collector run less often. Call it only in a process that netopt owns.

    Importing and compiling make millions of objects, which each collection would visit.
    """
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)


def _patch_loky_kill() -> None:
    """Give loky's processes the `kill` method that they lack.

    Without psutil or pgrep, loky falls back on that method, and hangs.
    """
    from loky.backend.popen_loky_posix import Popen

    Popen.kill = getattr(Popen, "kill", Popen.terminate)
    warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")


def start_worker() -> Any:
    """Start an executor with one process, so that the death of that process harms no other."""
    import loky

    if os.name == "posix":
        _patch_loky_kill()
    return loky.ProcessPoolExecutor(
        1, initializer=_set_up_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _set_up_worker(parent: int) -> None:
    collect_garbage_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    """Exit once the parent has gone, even if it was killed outright."""
    if os.name == "nt" and (process := parent_process()):
        process.join()
    else:
        while os.getppid() == parent:
            threading.Event().wait(0.5)
    os._exit(1)
