"""What a client reads of a renewal, and what a user is told when no design is found."""

import csv
import json
import re

import pytest
from attrs import evolve

import netopt
from netopt.model import Junction, Limits, Loading, Valve
from netopt.report.design_data import DesignData
from netopt.report.map_labels import Mark, arranged, metres_per_unit
from tests.commands import netopt_command
from tests.samples import EXTENSION, HILL_TOWN, series, tower_inp, tower_problem, write


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder, result = tmp_path_factory.mktemp("town"), netopt.design(HILL_TOWN, "method1")
    result.save(folder)
    return result, folder


def test_the_schedule_has_the_works_and_not_the_pipes_that_are_kept(saved):
    result, folder = saved
    with (folder / "works.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["pipe"]: row for row in csv.DictReader(file)}
    assert rows.keys() == {pipe for pipe, choice in result.pipes.items() if choice.action != "keep"}
    assert sum(float(row["cost (EUR)"]) for row in rows.values()) == pytest.approx(
        result.cost.total
    )
    assert (rows["new1"]["start"], rows["new1"]["old diameter (mm)"]) == ("O4", "")
    assert all(row["old diameter (mm)"] for pipe, row in rows.items() if pipe.startswith("old"))


def test_the_geojson_has_each_pipe_on_the_files_coordinates(saved):
    result, folder = saved
    features = json.loads((folder / "design.geojson").read_text(encoding="utf-8"))["features"]
    (first,) = (f for f in features if f["properties"]["id"] == "new1")
    assert len(features) == len(result.network.pipes) and first["properties"]["action"] == "new"
    assert first["geometry"]["coordinates"] == [[1203, 124], [1563, 61]]
    assert first["properties"]["diameter"] == pytest.approx(1000 * result.pipes["new1"].diameter)


def test_the_page_gives_the_basis_and_what_was_missed_before(saved):
    result, folder = saved
    page = re.sub(r"<[^>]*>", "", (folder / "report.html").read_text(encoding="utf-8"))
    assert f"{round(result.cost.total, -3):,.0f} EUR" in page.partition("Schedule of works")[0]
    assert f"{result.cost.total:,.2f}" in page.partition("Schedule of works")[2]
    assert "A fire of 8 L/s (20 L/s at School) at each of 32 hydrants in turn at hour 9:00" in page
    assert "20 junctions cut off" in page and "head required" in page and "55 mm: 46.00" in page


@pytest.mark.parametrize("path", [EXTENSION, HILL_TOWN])
def test_each_reason_is_true(path):
    problem = netopt.read_problem(path)
    result = evolve(netopt.design(problem, "method1", improver=None), seconds=1e4)
    clauses = 0
    for pipe, reason in DesignData(result, problem).reasons.items():
        for change, size, claim in re.findall(
            r"(if kept|if left out|if relined|at|if \w+ by)(?: ([\d.]+) \w+)?, (.*?)(?:; |$)",
            reason,
        ):
            action = {"kept": "keep", "out": "omit", "relined": "reline", "at": "new"}.get(
                change.split()[-1]
            ) or change.split()[1][:-1]
            choice = netopt.Choice(
                action, result.units.diameter.to_si(float(size)) if size else None
            )
            trial = netopt.evaluate(problem, dict(result.pipes) | {pipe: choice})
            assert trial.feasible == ("cost" in claim), reason
            assert trial.feasible or f" {trial.misses[0].at} " in claim, reason
            clauses += 1
    assert clauses >= 3


def test_no_symbol_or_name_hides_another():
    marks = arranged(
        [Mark("tank", "node", n, (500 + n, 300), f"tank {n}") for n in range(4)], (1000, 600)
    )
    places = [(m.at[0] + m.shift[0], m.at[1] + m.shift[1]) for m in marks]
    assert marks[0].shift == (0, 0)
    assert all(
        max(abs(a[0] - b[0]), abs(a[1] - b[1])) >= 22
        for n, a in enumerate(places)
        for b in places[:n]
    )


def test_a_scale_is_given_only_where_the_lengths_agree_on_one():
    network = series([100, 200, 300, 50], [0.001] * 4, 30).network
    nodes = ["R", "J0", "J1", "J2", "J3"]
    for xs, scale in (([0, 10, 30, 60, 65], 10), ([0, 1, 2, 3, 4], None)):
        placed = evolve(
            network, coordinates={node: (x, 0) for node, x in zip(nodes, xs, strict=True)}
        )
        assert metres_per_unit(placed) == scale


def test_a_pumps_suction_is_named_with_the_flags_that_exempt_it(tmp_path):
    network = tower_inp(
        tmp_path,
        "",
        "P Well S",
        "P I S",
        "E 106 0",
        "E 106 0\nI 96 0",
        "[PUMPS]",
        "in Well I 10 200 120\n[PUMPS]",
    )
    prices = write(tmp_path / "prices.csv", "diameter,cost\n100,55\n150,80\n200,115\n")
    command = [
        "design",
        network,
        "--catalog",
        prices,
        "--min-pressure",
        20,
        "--method",
        "method1",
        "--out",
        tmp_path,
    ]
    ran = netopt_command(*command)
    assert ran.exit_code == 1 and "infeasible" in ran.stdout
    assert (
        "No pipe sizes can meet min_pressure at I: " in ran.stdout
        and "suction side of pump P" in ran.stdout
    )
    for flags in (["--exempt", "I"], ["--applies-to", "demand-junctions"]):
        assert " ".join(flags) in ran.stdout and netopt_command(*command, *flags).exit_code == 0


def test_a_pressure_that_a_valve_sets_is_told_from_one_that_sizes_affect():
    problem = series([1000], [0.001], 50)
    valve, far = Valve("v", "J0", "far", "PRV", 0.1, 15), Junction("far", 0, 0.02)
    network = evolve(problem.network, junctions=[*problem.network.junctions, far], valves=[valve])

    def said(**limits):
        result = netopt.design(evolve(problem, network=network, limits=Limits(**limits)), "method1")
        return result.status, " ".join(result.warnings)

    status, warnings = said(min_pressure=20)
    assert (
        status == "infeasible"
        and "at far: it needs more head than valve v lets through" in warnings
    )
    status, warnings = said(min_pressure_at={"J0": 49.9})
    assert (
        status == "not-found"
        and "The pipes lose too much head" in warnings
        and "No pipe" not in warnings
    )
    assert "No pipe sizes can" not in said(min_velocity=50)[1]


def test_no_ceiling_is_claimed_above_a_pump(tmp_path):
    problem = netopt.read_problem(tower_problem(tmp_path, ""))
    assert (
        netopt.design(evolve(problem, limits=Limits(min_head_at={"S": 160})), "method1").status
        != "infeasible"
    )


def test_speed_shrinking_and_no_limit_are_warned_of():
    problem = series([10], [0.04], 50)
    old = evolve(problem.decisions[0], actions=["replace"])
    bare = evolve(problem, decisions=[old], limits=Limits(min_pressure=5, exempt=["J0"]))
    fast, shrunk, free = netopt.design(bare).warnings
    assert (
        "P0: up to 5.1 m/s" in fast
        and "P0 from 200 to 100 mm" in shrunk
        and "No limit applies" in free
    )
    guarded = evolve(problem, decisions=[evolve(old, never_smaller=True)], loadings=[Loading()])
    assert netopt.design(guarded).warnings == ()


def test_init_writes_a_renewal_whose_prices_are_flagged_until_replaced(tmp_path):
    assert netopt_command("init", tower_inp(tmp_path), "--renewal").exit_code == 0
    path = tmp_path / "tower.toml"
    problem = netopt.read_problem(path)
    assert problem.decisions[0].never_smaller and problem.limits.max_velocity == 3
    assert "made-up" in netopt.design(problem, "method1").warnings[0]
    write(path, path.read_text(encoding="utf-8").replace(" },\n", ".5 },\n"))
    (of_devices,) = netopt.design(path, "method1").warnings
    assert "The prices for tank T, pump P are still the made-up" in of_devices
    write(path, path.read_text(encoding="utf-8").replace(".5 },\n", "0 },\n"))
    assert netopt.design(path, "method1").warnings == ()
