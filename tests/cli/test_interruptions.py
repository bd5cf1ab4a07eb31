"""Signals, and outputs that take no text, lose no result."""

import os
import signal
import subprocess
import sys
import time

import pytest

import netopt
from netopt.engine.run_state import RunState
from netopt_plugins.auto.annealing.strategy import Annealing
from tests.commands import netopt_command
from tests.samples import HANOI, TWO_LOOP

NETOPT = [sys.executable, "-m", "netopt"]


def terminated_in(monkeypatch, owner, name):
    """Send SIGTERM twice, as `timeout` does, whenever this method is called."""
    method = getattr(owner, name)

    def terminated(*arguments, **options):
        assert signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
        return method(*arguments, **options)

    monkeypatch.setattr(owner, name, terminated)


@pytest.mark.parametrize(
    ("command", "file", "owner", "name"),
    [
        ("design", "result.json", Annealing, "improve"),
        ("design", "result.json", RunState, "final_check"),
        ("design", "result.json", netopt.Result, "save"),
        ("front", "front.json", Annealing, "improve"),
    ],
)
def test_sigterm_at_any_time_keeps_the_design(tmp_path, monkeypatch, command, file, owner, name):
    terminated_in(monkeypatch, owner, name)
    ran = netopt_command(
        command, TWO_LOOP, "--max-evaluations", 500, "--jobs", 1, "--out", tmp_path
    )
    assert ran.exit_code == 130
    assert netopt.read_result(tmp_path / file).feasible
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_sigterm_ends_a_comparison_as_ctrl_c_does(tmp_path, monkeypatch):
    terminated_in(monkeypatch, netopt, "compare")
    ran = netopt_command("compare", TWO_LOOP, "--method", "auto", "--out", tmp_path)
    assert (ran.exit_code, ran.stderr) == (130, "Interrupted.\n")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no signal for a process group")
def test_sigterm_to_the_whole_group_keeps_the_design_and_leaves_no_worker(tmp_path):
    process = subprocess.Popen(
        [*NETOPT, "design", HANOI, "--time-limit", "600", "--jobs", "2", "--out", tmp_path / "out"],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    while not list(tmp_path.glob("netopt-*")) and process.poll() is None:
        time.sleep(0.1)
    os.killpg(process.pid, signal.SIGTERM)
    process.communicate(timeout=120)  # a worker that lived on would hold the pipe open
    assert process.returncode == 130
    assert netopt.read_result(tmp_path / "out").stopped_by == "interrupt"


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="there is no /dev/full")
def test_a_full_output_and_no_stderr_lose_no_result(tmp_path):
    command = [*NETOPT, "design", TWO_LOOP, "--method", "method1", "--out", tmp_path]
    ran = subprocess.run(["sh", "-c", '"$@" >/dev/full 2>&-', "sh", *command], check=False)
    assert ran.returncode == 2
    assert netopt.read_result(tmp_path).feasible


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*NETOPT, "problems"], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (0, b"")
