"""The manual's snippets run as they are printed."""

import os
import re
import shlex
import shutil
import warnings

import pytest

import netopt
import netopt.testing
from netopt.experiments.experiment_file import read_experiment
from tests.commands import netopt_command, python_process, run_script
from tests.samples import HILL_TOWN, PUMPED_TOWN, ROOT, write

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Like a clone, with the network and the price list that the pages speak of."""
    shutil.copytree(ROOT / "examples" / "problems", tmp_path / "examples" / "problems")
    shutil.copy(PUMPED_TOWN.with_suffix(".inp"), tmp_path / "town.inp")
    write(tmp_path / "prices.csv", blocks("docs/files.md", "csv")[0])
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/api.md",
        "docs/annealing.md",
        "docs/comparing.md",
        "docs/service.md",
        "docs/fronts.md",
        "docs/devices.md",
    ],
)
def test_python_snippets(folder, page):
    (snippet,) = blocks(page, "python")
    pytest.importorskip("matplotlib").use("agg")
    assert "netopt" in run_script(write(folder / "snippet.py", snippet))


@pytest.mark.parametrize("page", ["docs/designing.md", "docs/comparing.md", "docs/fronts.md"])
def test_commands(folder, page):
    shutil.copy(HILL_TOWN.with_suffix(".inp"), folder / "town.inp")
    lines = [line for block in blocks(page, "sh") for line in block.splitlines() if "$" not in line]
    assert len(lines) >= 2
    for line in lines:
        words = shlex.split(line)[1:]
        ran = netopt_command(*words, *(["--max-evaluations", 5000] if words[0] == "design" else []))
        assert ran.exit_code == 0, line + ran.output


def test_the_sample_files(folder):
    with warnings.catch_warnings(action="error"):
        problem = netopt.read_problem(write(folder / "p.toml", blocks("docs/files.md", "toml")[0]))
    assert problem.loadings[0].name == "fire" and problem.objective.pumping > 0
    assert netopt.read_catalog("prices.csv", problem.network).sizes[-1].cost == 1092.4
    start = blocks("docs/files.md", "toml")[0].partition("[[loadings]]")[0]
    service = netopt.read_problem(
        write(folder / "s.toml", start + blocks("docs/service.md", "toml")[0])
    )
    assert [loading.has_cases for loading in service.loadings] == [True] * 5
    measured = write(folder / "m.toml", start + blocks("docs/fronts.md", "toml")[0])
    assert len(netopt.read_problem(measured).measures) == 2
    experiment = read_experiment(
        write(folder / "study.toml", blocks("docs/comparing.md", "toml")[0])
    )
    assert [method.name for method in experiment["methods"]] == [
        "method1",
        "method 2, total gradient",
    ]


def test_the_plugin_tutorial(tmp_path):
    module, test, _ = blocks("docs/plugins.md", "python")
    write(tmp_path / "netopt_shrink.py", module)
    write(tmp_path / "test_shrink.py", test)
    write(tmp_path / "pyproject.toml", blocks("docs/plugins.md", "toml")[0])
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    flags = ["--no-build-isolation", "--no-index", "--target", "site"]
    assert python_process("-m", "pip", "install", *flags, ".", **there).returncode == 0
    assert "1 passed" in python_process("-m", "pytest", "test_shrink.py", **there).stdout
    assert (
        "shrink (netopt-shrink): Try random"
        in python_process("-m", "netopt", "plugins", **there).stdout
    )


def test_the_multi_start(folder):
    pytest.importorskip("matplotlib").use("agg")
    snippet = blocks("docs/plugins.md", "python")[-1].replace("hanoi", "two-loop")
    step = run_script(write(folder / "multi.py", snippet))["result"].step("continuous")
    starts = [row["cost"] for row in step.trace if "first_weight" in row]
    assert len(starts) == 3 and step.cost == pytest.approx(min(starts))
    assert any("weight" in row for row in step.trace) and (folder / "story.png").exists()


def test_the_example_of_a_term(tmp_path):
    (snippet,) = blocks("docs/terms.md", "python")
    assert len(snippet.splitlines()) < 30
    (term,) = run_script(write(tmp_path / "term.py", snippet))["netopt_strategies"]()
    netopt.testing.check_term(term(), examples=3)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for path in re.findall(r"`(\w+/[\w/]+\.py)`", text):
        assert (ROOT / path).exists() or (ROOT / "plugins" / "netopt_plugins" / path).exists(), path
