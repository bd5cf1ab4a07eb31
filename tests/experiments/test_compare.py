import csv
import importlib
import os
import random
import shutil
import socket
import subprocess
import sys
import time
from typing import ClassVar

import attrs
import pytest

import netopt
from netopt.experiments.input_hash import fingerprint
from tests.commands import netopt_command, python_process
from tests.samples import SMALL_TOML, TWO_LOOP, small_problem_file, write


@pytest.fixture(scope="module", autouse=True)
def no_figures():
    """They are slow to draw, and test_credit.py covers them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("netopt.experiments.figures.figure_files", lambda *_: {})
        yield


def misbehaving(name, action):
    """Defined in a function, as in a notebook: no worker could import it."""

    @attrs.frozen
    class Misbehaving:
        name: ClassVar[str] = "misbehaving"

        def improve(self, run, design):
            action()

    return netopt.variant("method1", name, improver=Misbehaving())


RAISES, DIES = misbehaving("raises", lambda: 1 / 0), misbehaving("dies", lambda: os._exit(9))
HANGS = misbehaving("hangs", lambda: time.sleep(600))


def with_its_own_dice():
    @attrs.frozen
    class Dice:
        def improve(self, run, design):
            for _ in range(random.SystemRandom().randrange(1000, 9000)):
                run.evaluate(design)
            return design

    return netopt.variant("method1", "dice", improver=Dice())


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
    methods = ["method1", RAISES, "auto"]
    return folder, netopt.compare(
        TWO_LOOP, methods, seeds=3, max_evaluations=150, jobs=2, out=folder
    )


def test_a_deterministic_method_runs_twice(local):
    method1, _, auto = local[1].table
    assert [(row.runs, row.deterministic) for row in (method1, auto)] == [(2, True), (3, False)]
    assert auto.best <= auto.median <= auto.worst
    assert (method1.start, auto.start) == ("path-heuristic", "mains-routing")
    assert method1.gap == pytest.approx(457 / 419 - 1) and method1.reached == 0
    assert "2/2*" in str(local[1])


def test_a_hang_a_death_and_dice_of_its_own_each_show():
    methods = [HANGS, DIES, with_its_own_dice()]
    comparison = netopt.compare(TWO_LOOP, methods[2:], seeds=3, jobs=1)
    assert [(row.runs, row.deterministic) for row in comparison.table] == [(3, False)]
    hung, dead = netopt.compare(TWO_LOOP, methods[:2], jobs=2, deadline=5).runs
    assert hung.error.startswith("it passed its deadline of 5 s, at line")
    assert dead.error == "its worker process died"


def test_failed_runs_show_in_the_exit_status(tmp_path):
    flags = ["--method", "method1", "--deadline", 1e-3, "--out", tmp_path]
    ran = netopt_command("compare", TWO_LOOP, *flags)
    assert ran.exit_code == 1 and "failed: Two-loop, method1, seed 0: it passed" in ran.stdout


def test_a_cluster_without_workers_is_not_waited_for_for_ever(caplog):
    distributed = pytest.importorskip("distributed")
    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=0, **quiet) as cluster:
        (run,) = netopt.compare(
            TWO_LOOP, "method1", scheduler=cluster.scheduler_address, deadline=0.5
        ).runs
    assert run.error == "the cluster had no worker for 0.5 s" and "has no worker" in caplog.text


def test_the_digest_follows_the_modules_that_a_strategy_imports(tmp_path, monkeypatch):
    (package := tmp_path / "my_study").mkdir()
    write(package / "__init__.py", "")
    write(package / "mine.py", "from . import near\nclass Mine:\n    pass\n")
    write(package / "near.py", "def step():\n    from my_study.far import STEP\n")
    for name in ("far", "unused"):
        write(package / f"{name}.py", "STEP = 1")
    monkeypatch.syspath_prepend(tmp_path)
    strategy = importlib.import_module("my_study.mine").Mine()
    first = fingerprint(strategy)
    write(package / "unused.py", "STEP = 2")
    assert fingerprint(strategy) == first
    write(package / "far.py", "STEP = 2")
    assert fingerprint(strategy) != first


def test_a_failure_costs_its_own_run_and_shows(local):
    folder, comparison = local
    errors = {row["method"]: row["error"] for row in rows(folder) if row["status"] == "error"}
    assert errors == {
        "raises": "improver misbehaving failed with ZeroDivisionError: division by zero",
    }
    assert len(costs(comparison)) == len(list(folder.glob("runs/*/result.json"))) == 5
    assert "3 failed" in str(comparison) and "3 failed" in comparison._repr_html_()


def test_a_run_is_what_design_would_give(local):
    alone = netopt.design(TWO_LOOP, seed=2, max_evaluations=150)
    assert costs(local[1])[-1] == ("auto", 2, alone.cost.total, alone.evaluations)


def test_a_comparison_plots_medians_and_the_best_known_cost(local):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    axes = local[1].plot(figure.subplots(), against="seconds")
    medians = [row.median for row in local[1].table if row.median]
    assert [line.get_ydata()[-1] for line in axes.lines] == [*medians, 419_000]
    assert len(axes.patches) == 2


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
    assert sorted(row["reused"] for row in before) == ["no", "yes"]
    assert len(finished()) == 4 and rows(tmp_path / "out")[0]["cost"] != before[0]["cost"]
    finished("--redo")
    assert [row["reused"] for row in rows(tmp_path / "out")] == ["no", "no"]


def test_the_digest_follows_code_and_closures_but_not_the_process():
    def scaled(factor):
        return netopt.variant("method1", "same name", options={"tree.terrain": lambda rise: factor})

    assert fingerprint(scaled(1)) == fingerprint(scaled(1)) != fingerprint(scaled(2))
    assert fingerprint(lambda: 1) != fingerprint(lambda: 2)
    script = f"import netopt; from netopt.experiments.input_hash import *; print(fingerprint(netopt.read_problem({str(TWO_LOOP)!r})))"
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
    address = f"tcp://127.0.0.1:{port}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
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
        problem, ["method1", "auto"], seeds=3, max_evaluations=150, scheduler=scheduler
    )
    assert costs(remote) == costs(local[1])
    (late,) = netopt.compare(problem, HANGS, scheduler=scheduler, deadline=1).runs
    assert late.error.startswith("it passed its deadline of 1 s")
    runs = netopt.compare(problem, [DIES, "method1"], scheduler=scheduler).runs
    assert (runs[0].error, runs[1].result.feasible) == ("its worker process died", True)


def test_the_digest_of_a_scripts_strategy_follows_its_globals():
    script = """
import attrs
from netopt.experiments.input_hash import fingerprint
@attrs.frozen
class Mine:
    def __call__(self): return [STEP for _ in "ab"]
for STEP in (1, 1, 2): print(fingerprint(Mine()))
"""
    first, again = (python_process("-c", script).stdout.split() for _ in range(2))
    assert first == again and first[0] == first[1] != first[2]


@pytest.mark.parametrize(
    "source",
    [
        "import pathlib\nvalue = pathlib.Path('{}.csv')",
        "value = range({})",
        "def value(*, steps={}): pass",
        "class value:\n    @property\n    def steps(self): return {}",
        "class value:\n    @staticmethod\n    def steps(): return {}",
    ],
)
def test_any_change_of_an_option_or_of_a_script_changes_the_fingerprint(source):
    def of(number):
        exec(source.format(number), names := {"__name__": "__main__"})
        return fingerprint(names["value"])

    assert of(3) == of(3) != of(9)
