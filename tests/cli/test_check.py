"""`netopt check` audits a stored design, and `--demand-multiplier` asks what if demand changes."""

import json
from pathlib import Path

import pytest

from tests.commands import netopt_command

DESIGNS = Path(__file__).parents[2] / "benchmarks" / "designs"
NETWORK = """
[JUNCTIONS]
A 20 10
[RESERVOIRS]
R 60
[PIPES]
P R A 1000 100 130
[OPTIONS]
Units LPS
"""
PROBLEM = """
format = 1
network = "town.inp"
[catalogs.pipes]
sizes = [{ diameter = 100, cost = 40 }, { diameter = 150, cost = 70 }]
[[decisions]]
pipes = "all"
actions = ["new"]
catalog = "pipes"
[limits]
min_pressure = 20
[[loadings]]
name = "day"
hours = 2
from_multiplier = 0.5
demand_multiplier = 2
[[loadings]]
name = "fire"
during = "day"
fire_flow = 5
"""


@pytest.fixture
def town(tmp_path):
    (tmp_path / "town.inp").write_text(NETWORK)
    (tmp_path / "town.toml").write_text(PROBLEM)
    for size in (100, 150):
        design = {"pipes": {"P": {"action": "new", "diameter": size}}}
        (tmp_path / f"{size}.json").write_text(json.dumps(design))
    return tmp_path


def test_a_result_passes_as_its_folder_or_its_file(town):
    netopt_command(
        "design", town / "town.toml", "--jobs", 1, "--max-evaluations", 500, "--out", town / "out"
    )
    for stored in ("out", "out/result.json", "150.json"):
        run = netopt_command("check", town / "town.toml", town / stored)
        assert run.exit_code == 0 and "passed: every limit is met" in run.stdout
        assert "Audit           day: " in run.stdout and "a sample of the range" in run.stdout


def test_a_design_that_fails_is_status_1_with_its_violations(town):
    run = netopt_command("check", town / "town.toml", town / "100.json")
    assert run.exit_code == 1 and "failed: this design does not meet every limit" in run.stdout
    assert "Violations      pressure at A (fire at A, 0:00)" in run.stdout and "Audit" in run.stdout


def test_the_multiplier_acts_once_on_every_loading_and_on_both_ends_of_a_range(town):
    doubled = PROBLEM.replace("= 0.5", "= 1").replace("multiplier = 2", "multiplier = 4")
    (town / "doubled.toml").write_text(doubled)
    stated = netopt_command("check", town / "doubled.toml", town / "150.json")
    asked = netopt_command("check", town / "town.toml", town / "150.json", "--demand-multiplier", 2)
    assert asked.exit_code == 1 and asked.stdout.startswith("town, with all demands times 2\n")
    assert asked.stdout.splitlines()[1:] == stated.stdout.splitlines()[1:]
    lower = netopt_command(
        "check", town / "town.toml", town / "100.json", "--demand-multiplier", 0.2
    )
    assert lower.exit_code == 0


@pytest.mark.parametrize("hours", [(), ("--hours", 1)])
def test_simulate_multiplies_the_demands(town, hours):
    (town / "town.inp").write_text(
        NETWORK.replace("A 20 10", "A 20 10 X") + "[PATTERNS]\nX 1 0.5\n"
    )
    run = netopt_command(
        "simulate", town / "town.inp", "--json", "--demand-multiplier", 1.2, *hours
    )
    assert json.loads(run.stdout)["flow"]["P"] == pytest.approx([12, 6] if hours else 12)


@pytest.mark.parametrize("factor", ["0", "-1", "nan", "inf"])
def test_a_multiplier_must_be_a_positive_number(town, factor):
    for command in (
        ("simulate", town / "town.inp"),
        ("check", town / "town.toml", town / "150.json"),
    ):
        run = netopt_command(*command, "--demand-multiplier", factor)
        assert run.exit_code == 2 and "--demand-multiplier must be above 0" in run.stderr


def test_the_design_of_another_problem_is_refused_by_its_file(town):
    run = netopt_command("check", town / "town.toml", DESIGNS / "two-loop.json")
    assert run.exit_code == 2 and "two-loop.json: this is not a design of 'town'" in run.stderr


@pytest.mark.parametrize(
    ("problem", "design", "status"),
    [
        ("bwsn1-sustained", "bwsn1-sustained", 1),
        ("net3-sustained", "net3-sustained", 0),
        ("net3-range", "net3-sustained", 1),
    ],
)
def test_stored_designs_of_public_networks(public_benchmarks, problem, design, status):
    file = public_benchmarks / f"{problem}.toml"
    assert netopt_command("check", file, DESIGNS / f"{design}.json").exit_code == status
