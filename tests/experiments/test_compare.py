import csv
import os
import shutil
import socket
import subprocess
import sys
from typing import ClassVar

import attrs
import pytest

import netopt
from netopt.experiments.fingerprint import fingerprint
from tests.commands import netopt_command, python_process
from tests.samples import SMALL_TOML, TWO_LOOP, small_problem_file, write


def misbehaving(name, action):
    """Defined in a function, as in a notebook: no worker could import it."""

    @attrs.frozen
    class Misbehaving:
        name: ClassVar[str] = "misbehaving"

        def improve(self, run, design):
            action()

    return netopt.variant("method1", name, improver=Misbehaving())


RAISES, DIES = misbehaving("raises", lambda: 1 / 0), misbehaving("dies", lambda: os._exit(9))


def costs(comparison):
    return [
        (run.method, run.seed, run.result.cost.total, run.result.evaluations)
        for run in comparison.runs
        if run.result
    ]


def rows(folder):
    with (folder / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    methods = ["method1", DIES, RAISES, "auto"]
    return folder, netopt.compare(
        TWO_LOOP, methods, seeds=2, max_evaluations=150, jobs=2, out=folder
    )


def test_a_deterministic_method_runs_once(local):
    method1, *_, auto = local[1].table
    assert (method1.runs, method1.deterministic, auto.runs, auto.deterministic) == (
        1,
        True,
        2,
        False,
    )
    assert auto.best <= auto.median <= auto.worst
    assert method1.gap == pytest.approx(method1.best / min(method1.best, auto.best) - 1)
    assert "1/1*" in str(local[1])


def test_a_failure_costs_its_own_run_and_shows(local):
    folder, comparison = local
    errors = {row["method"]: row["error"] for row in rows(folder) if row["status"] == "error"}
    assert errors == {
        "dies": "its worker process died",
        "raises": "improver misbehaving failed with ZeroDivisionError: division by zero",
    }
    assert len(costs(comparison)) == len(list(folder.glob("runs/*/result.json"))) == 3
    assert "2 failed" in str(comparison) and "2 failed" in comparison._repr_html_()


def test_a_run_is_what_design_would_give(local):
    alone = netopt.design(TWO_LOOP, seed=1, max_evaluations=150)
    assert costs(local[1])[-1] == ("auto", 1, alone.cost.total, alone.evaluations)


def test_a_comparison_plots_a_line_per_run(local):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    axes = local[1].plot(figure.subplots(), against="seconds")
    assert [line.get_ydata()[-1] for line in axes.lines] == [run[2] for run in costs(local[1])]


def test_it_resumes_and_runs_again_only_what_changed(tmp_path):
    problem = small_problem_file(tmp_path)

    def finished(*flags):
        methods = [
            "--method",
            "method1",
            "--method",
            "method1:improver.pipes=2,tree=minimum-spanning",
        ]
        assert (
            netopt_command(
                "compare", problem, *methods, "--out", tmp_path / "out", "--jobs", 1, *flags
            ).exit_code
            == 0
        )
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/runs/*/result.json")}

    first = finished()
    cut_short, kept = first
    cut_short.write_text("{")
    second = finished()
    assert second[kept] == first[kept] and netopt.read_result(cut_short).feasible
    write(problem, SMALL_TOML.replace("cost = 20", "cost = 2"))
    before = rows(tmp_path / "out")
    assert len(finished()) == 4 and rows(tmp_path / "out")[0]["cost"] != before[0]["cost"]


def test_the_digest_follows_code_and_closures_but_not_the_process():
    def scaled(factor):
        return netopt.variant("method1", "same name", options={"tree.terrain": lambda rise: factor})

    assert fingerprint(scaled(1)) == fingerprint(scaled(1)) != fingerprint(scaled(2))
    assert fingerprint(lambda: 1) != fingerprint(lambda: 2)
    script = f"import netopt; from netopt.experiments.fingerprint import *; print(fingerprint(netopt.read_problem({str(TWO_LOOP)!r})))"
    assert python_process("-c", script).stdout.strip() == fingerprint(netopt.read_problem(TWO_LOOP))


def test_an_experiment_file(tmp_path):
    small_problem_file(tmp_path)
    text = 'format = 1\nproblems = ["town.toml"]\nmax_evaluations = 9\n[[methods]]\nname = "=wide"\nbase = "method1"\noptions = { improver.pipes = 3 }\n'
    flags = ["compare", "--experiment", tmp_path / "study.toml", "--out", tmp_path / "out"]
    write(tmp_path / "study.toml", text.replace("pipes", "pips"))
    assert (
        "study.toml, line 4: simplified-enumeration has no option 'pips'"
        in netopt_command(*flags).stderr
    )
    write(tmp_path / "study.toml", text)
    assert netopt_command(*flags).exit_code == 0
    (row,) = rows(tmp_path / "out")
    assert (row["method"], row["evaluations"]) == ("'=wide", "9")


@pytest.fixture
def scheduler(tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, quiet = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    worker = ["distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny"]
    commands = [["distributed.cli.dask_scheduler", "--port", str(port)], worker, worker]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", *c, *quiet], cwd=tmp_path, stderr=subprocess.DEVNULL
        )
        for c in commands
    ]
    try:
        with pytest.importorskip("distributed").Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_costs_needs_no_files_and_survives_a_death(
    local, scheduler, tmp_path
):
    copies = shutil.copytree(TWO_LOOP.parent, tmp_path / "problems")
    problem = netopt.read_problem(copies / TWO_LOOP.name)
    shutil.rmtree(copies)
    remote = netopt.compare(
        problem, ["method1", "auto"], seeds=2, max_evaluations=150, scheduler=scheduler
    )
    assert costs(remote) == costs(local[1])
    runs = netopt.compare(problem, [DIES, "method1"], scheduler=scheduler).runs
    assert (runs[0].error, runs[1].result.feasible) == ("its worker process died", True)


def test_the_digest_of_a_scripts_strategy_follows_its_globals():
    script = """
import attrs
from netopt.experiments.fingerprint import fingerprint
@attrs.frozen
class Mine:
    def __call__(self): return [STEP for _ in "ab"]
for STEP in (1, 1, 2): print(fingerprint(Mine()))
"""
    first, again = (python_process("-c", script).stdout.split() for _ in range(2))
    assert first == again and first[0] == first[1] != first[2]
