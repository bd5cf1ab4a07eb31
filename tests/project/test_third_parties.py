import json
import os
import runpy

import pytest

from tests.commands import python_process, run_script
from tests.samples import ROOT, TWO_LOOP, write

EXAMPLE = ROOT / "examples" / "netopt-hardy-cross"
HOOK = "from netopt.plugin import hookimpl\nclass Mine:\n    name = {!r}\n    def improve(self, run, design): pass\n@hookimpl\ndef {}(): return [Mine]\n"
FAULTY = {
    "aaa-clash": HOOK.format("annealing", "netopt_strategies"),
    "cannot-import": "import no_such_module",
    "typo": HOOK.format("mine", "netopt_strategy"),
    "same-entry-name": HOOK.format("mine", "netopt_strategies"),
}


@pytest.fixture(scope="module")
def beside_plugins(tmp_path_factory):
    """Runs Python with the example package installed, and with some faulty ones."""
    site = tmp_path_factory.mktemp("site")
    flags = ["--no-deps", "--no-build-isolation", "--no-index", "--target", site]
    installing = python_process("-m", "pip", "install", *flags, EXAMPLE)
    assert installing.returncode == 0, installing.stderr
    for package, source in FAULTY.items():
        module = package.replace("-", "_")
        write(site / f"{module}.py", source)
        (info := site / f"{module}-1.dist-info").mkdir()
        write(info / "METADATA", f"Name: {package}\nVersion: 1\n")
        write(info / "entry_points.txt", f"[netopt]\ndijkstra = {module}\n")
    return lambda *arguments: python_process(
        *arguments, env=os.environ | {"PYTHONPATH": str(site)}, cwd=site
    )


def test_faulty_plugins_are_reported_by_package_and_the_rest_work(beside_plugins):
    ran = beside_plugins("-m", "netopt", "plugins", "--json")
    packages = {entry["name"]: entry["package"] for entry in json.loads(ran.stdout)["strategies"]}
    assert packages["hardy-cross"] == packages["greedy-descent"] == "netopt-hardy-cross"
    assert (packages["annealing"], packages["dijkstra"], packages["mine"]) == (
        "netopt",
        "netopt",
        "same-entry-name",
    )
    assert [line.split(": ")[1] for line in ran.stderr.splitlines()] == [
        "aaa-clash",
        "cannot-import",
        "typo",
    ]


def test_it_designs_with_the_example_package(beside_plugins, tmp_path):
    flags = [
        "--method",
        "greedy",
        "--solver",
        "hardy-cross",
        "--set",
        "improver.passes=2",
        "--out",
        tmp_path,
    ]
    assert beside_plugins("-m", "netopt", "design", TWO_LOOP, *flags).returncode == 0
    result = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert result["strategies"]["solver"]["package"] == "netopt-hardy-cross"
    assert result["versions"]["netopt-hardy-cross"] == "1.0"


def test_the_example_package_passes_its_own_tests(beside_plugins):
    # Our own settings would make errors of the warnings about the broken plugins beside it.
    settings = "-p", "no:cacheprovider", "-o", "filterwarnings="
    ran = beside_plugins("-m", "pytest", *settings, EXAMPLE / "tests")
    assert "2 passed" in ran.stdout, ran.stdout


@pytest.mark.parametrize(
    ("script", "line", "count"),
    [
        ("swap_stages", "method2", 7),
        ("sweep_weights", "sizes in mm", 9),
        ("cable_network", "mm²", 12),
        ("with_pymoo", "feasible: every limit is met", 1),
        ("with_scipy", "feasible: every limit is met", 1),
        ("swap_acceptance", "auto", 2),
        ("size_by_derivatives", "feasible: every limit is met", 1),
    ],
)
def test_the_examples_run(script, line, count, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_script(ROOT / "examples" / f"{script}.py")
    said = capsys.readouterr()
    assert (said.err.count("Traceback"), said.out.count(line)) == (0, count)


def test_the_design_for_uncertain_demands_holds_on_fresh_samples():
    example = runpy.run_path(str(ROOT / "examples" / "uncertain_demands.py"))
    assert 0.95 <= example["chance"] < 1


def test_the_notebook_runs_and_its_story_holds(monkeypatch):
    pytest.importorskip("pandas")
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(ROOT / "examples")
    notebook = json.loads(
        (ROOT / "examples" / "method1_against_method2.ipynb").read_text(encoding="utf-8")
    )
    names = {}
    for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
    second = names["second"]
    assert second.found_by.endswith("(fallback)")
    assert (
        second.step("fallback")
        and second.steps[0].cost < second.cost.total < names["first"].cost.total
    )
    rounded = second.step("discretizer").pipes
    assert sum(rounded[pipe] != own for pipe, own in second.pipes.items()) == 4
    assert round(1 - second.cost.total / names["first"].cost.total, 3) == 0.018
    assert len(names["comparison"].table) == 6 and not names["comparison"].failures
