"""A stopped worker leaves nothing behind: no process, no thread and no warning."""

import os
import sys
import threading
import time

import pytest

from netopt.processes import start_worker, stop_worker
from tests.commands import python_process

WITHOUT_PSUTIL = """
import sys, time
sys.modules["psutil"] = None
from netopt.processes import start_worker, stop_worker
worker = start_worker()
worker.submit(int).result()
worker.submit(time.sleep, 600)
stop_worker(worker)
print("ended")
"""


class LargeTask:
    """An argument that is too large for a pipe's buffer, and says when it is being sent."""

    def __init__(self):
        self.is_being_sent = threading.Event()

    def __reduce__(self):
        self.is_being_sent.set()
        return bytes, (bytes(10_000_000),)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows always has taskkill")
def test_workers_are_ended_without_psutil_or_pgrep(tmp_path):
    environment = os.environ | {"PATH": str(tmp_path)}
    ended = python_process("-c", WITHOUT_PSUTIL, env=environment, timeout=60)
    assert (ended.stdout, ended.stderr) == ("ended\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="only POSIX has the semaphores that would leak")
def test_no_thread_outlives_a_worker_that_had_a_task_unread():
    before, task = set(threading.enumerate()), LargeTask()
    worker = start_worker()
    worker.submit(time.sleep, 600)
    worker.submit(len, task)
    assert task.is_being_sent.wait(60)
    stop_worker(worker)
    assert set(threading.enumerate()) <= before


def test_a_worker_can_be_stopped_before_its_first_task_and_twice():
    worker = start_worker()
    stop_worker(worker)
    stop_worker(worker)
    with pytest.raises(RuntimeError, match="after shutdown"):
        worker.submit(int)
