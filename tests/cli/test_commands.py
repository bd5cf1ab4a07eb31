import json
import os
import signal
import subprocess
import sys
import time

import pytest

import netopt
from netopt.result import OUTPUT_FILES
from tests.commands import netopt_command, python_process
from tests.samples import (
    EXTENSION,
    HANOI,
    SMALL_INP,
    SMALL_TOML,
    TWO_LOOP,
    small_problem_file,
    write,
)


def stored(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def test_design_writes_its_files_and_a_summary(tmp_path):
    ran = netopt_command(
        "design", TWO_LOOP, "--out", tmp_path, "--max-evaluations", 5000, "--jobs", 1
    )
    result = stored(tmp_path)
    assert (ran.exit_code, ran.stderr) == (0, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(OUTPUT_FILES)
    assert "419,000.00 USD" in ran.stdout and str(tmp_path) in ran.stdout
    assert (result["format"], result["status"], result["method"]) == (1, "feasible", "auto")
    assert result["stopped_by"] == "evaluation-limit"
    assert result["cost"] == {
        "total": 419000,
        "capital": 419000,
        "head_loss": 0,
        "pumping": 0,
        "fixed": 0,
    }
    assert result["pipes"]["1"] == {"action": "new", "diameter": 457.2}
    assert result["inputs"].keys() == {"two-loop.toml", "two-loop.inp"}


def test_flags_swap_stages_and_set_options(tmp_path):
    flags = ["--method", "method2", "--continuous", "slsqp", "--set", "improver.gradient=total"]
    ran = netopt_command("design", EXTENSION, "--out", tmp_path, *flags)
    used = stored(tmp_path)["strategies"]
    assert (used["continuous"]["name"], used["improver"]["options"]) == (
        "slsqp",
        {"gradient": "total", "keep_closer": False},
    )
    assert ran.exit_code == 0 and " psi" in ran.stdout


def test_a_network_and_a_price_list_need_no_problem_file(tmp_path):
    network = write(tmp_path / "n.inp", SMALL_INP)
    prices = write(tmp_path / "p.csv", "DN;Preis\n80;20\n100;27,5\n150;41")
    flags = ["--method", "exact", "--out", tmp_path / "out"]
    assert (
        netopt_command(
            "design", network, "--catalog", prices, "--min-pressure", 30, *flags
        ).exit_code
        == 0
    )
    assert (
        stored(tmp_path / "out")["cost"]["total"]
        == netopt.design(small_problem_file(tmp_path), "exact").cost.total
    )
    assert "needs --catalog and --min-pressure" in netopt_command("design", network).stderr


def test_no_design_is_status_1_with_the_closest_and_its_misses(tmp_path):
    problem = small_problem_file(tmp_path, SMALL_TOML.replace("= 30", "= 47"))
    ran = netopt_command("design", problem, "--method", "method1", "--out", tmp_path / "out")
    result = stored(tmp_path / "out")
    assert (ran.exit_code, result["status"], result["cost"], len(result["pipes"])) == (
        1,
        "not-found",
        None,
        4,
    )
    assert result["misses"][0]["at"] == "Bé" and "minimum 47: missed by" in ran.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "town.inp, line 7: junction Bé: demand"),
        (["--min-pressure", 3], "has its own catalog and limits"),
    ],
)
def test_bad_input_is_status_2_on_standard_error(tmp_path, flags, message):
    problem = small_problem_file(tmp_path, inp=SMALL_INP.replace("8.5", "?"))
    ran = netopt_command("design", problem, "--out", tmp_path / "out", *flags)
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert message in ran.stderr and not (tmp_path / "out").exists()


def test_simulate_prints_the_files_units_and_keeps_warnings_apart(tmp_path):
    network = write(
        tmp_path / "n.inp", SMALL_INP.replace("[END]", "Pressure kPa\n[PATTERNS]\n1 1 2")
    )
    ran = netopt_command("simulate", network, "--json")
    values = json.loads(ran.stdout)
    assert values["flow"]["p1"] == pytest.approx(19.5)
    assert values["pressure"]["A"] == pytest.approx(
        (values["head"]["A"] - 10) / 0.3048 * 0.4333 * 6.895
    )
    assert ran.stderr.count("\n") == 1 and "time zero" in ran.stderr
    assert "pressure (kPa)" in netopt_command("simulate", network).stdout


@pytest.mark.parametrize("units", ["LPS", "GPM"])
@pytest.mark.filterwarnings("ignore:.*has no effect:netopt.InputWarning")
def test_init_writes_a_problem_whose_comments_can_all_be_switched_on(tmp_path, units):
    network = write(
        tmp_path / "my town.inp", SMALL_INP.replace("LPS", units).replace("R 60", "R 200")
    )
    assert netopt_command("init", network).exit_code == 0
    problem = tmp_path / "my town.toml"
    assert netopt.design(problem, "method1").feasible
    assert "already exists" in netopt_command("init", network).stderr
    lines = (
        problem.read_text(encoding="utf-8").replace('pipes = "all"', 'pipes = ["p2"]').splitlines()
    )
    switched = [
        line[2:] if line.startswith("# ") and line[-1] not in ".:," else line for line in lines
    ]
    assert len(netopt.read_problem(write(problem, "\n".join(switched))).loadings) == 3


def test_plugins_lists_stage_package_summary_and_options():
    listing = json.loads(netopt_command("plugins", "--json").stdout)
    (entry,) = (s for s in listing["strategies"] if s["name"] == "gradient-enumeration")
    assert (entry["stage"], entry["package"], entry["options"]) == (
        "improver",
        "netopt",
        {"gradient": "partial", "keep_closer": False},
    )
    assert {"auto", "exact", "method1", "method2"} <= {
        method["name"] for method in listing["methods"]
    }
    assert entry["summary"] in netopt_command("plugins").stdout


def test_the_demo_designs_its_town(tmp_path):
    assert netopt_command("demo", "--out", tmp_path).exit_code == 0
    assert {"new", "keep", "duplicate"} <= {
        pipe["action"] for pipe in stored(tmp_path)["pipes"].values()
    }


@pytest.mark.parametrize("command", ["demo", "init", "design", "simulate", "compare", "plugins"])
def test_help_has_an_example(command):
    assert f"  netopt {command}" in netopt_command(command, "--help").stdout.partition("Example")[2]


def test_importing_and_help_load_neither_numba_nor_matplotlib():
    imports = python_process("-X", "importtime", "-m", "netopt", "--help").stderr
    assert "netopt.api" in imports and "numba" not in imports and "matplotlib" not in imports


def test_a_first_run_says_that_it_compiles_and_a_later_one_does_not(tmp_path):
    arguments = ["-m", "netopt", "simulate", write(tmp_path / "n.inp", SMALL_INP)]
    no_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, env=no_cache, stderr=subprocess.PIPE, text=True) as first:
        said = first.stderr.readline()
        first.kill()  # the usual cache has most of these kernels already
    assert said == "Compiling the numerical kernels. Later runs skip this.\n"
    python_process(*arguments)
    assert python_process(*arguments).stderr == ""


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_writes_the_best_so_far(tmp_path):
    """Workers are started, in a folder of their own, only after there is a design."""
    command = [
        sys.executable,
        "-m",
        "netopt",
        "design",
        HANOI,
        "--time-limit",
        "600",
        "--jobs",
        "2",
        "--out",
        tmp_path / "out",
    ]
    process = subprocess.Popen(
        command,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not list(tmp_path.glob("netopt-*")) and process.poll() is None:
        time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    assert process.wait(120) == 130
    assert (stored(tmp_path / "out")["status"], stored(tmp_path / "out")["stopped_by"]) == (
        "feasible",
        "interrupt",
    )
