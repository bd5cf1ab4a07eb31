"""Pipes that are laid in two sizes."""

import csv
import json

import pytest
from attrs import evolve, frozen

import netopt
from netopt import Choice, Segment
from netopt.model import Catalog, Decision, Junction, Limits, Loading, Phase, Pipe, Reservoir, Size
from netopt.plugin import SplitDesign
from tests.commands import netopt_command
from tests.samples import TWO_LOOP, epanet_heads, tower_problem, write

CATALOG = Catalog([Size(0.1, 28), Size(0.15, 41), Size(0.2, 55)])
INP = """\
[JUNCTIONS]
A 10 8
B 20 12
1_joint 12 1
[RESERVOIRS]
R 60
[PIPES]
1 R A 1500 150 {roughness} 4 ; the main
2 B A 900 100 {roughness}
3 A 1_joint 400 100 {roughness}
4 B 1_joint 700 100 {roughness}
[COORDINATES]
R 0 0
A 100 50
B 200 50
1_joint 150 0
[VERTICES]
1 0 50
[OPTIONS]
Units LPS
Headloss {law}
[END]
"""
TOML = """\
format = 1
network = "town.inp"
[catalogs.pipes]
sizes = [{ diameter = 50, cost = 15 }, { diameter = 100, cost = 28 }, { diameter = 150, cost = 41 }, { diameter = 200, cost = 55 }]
[[decisions]]
pipes = "all"
actions = ["new"]
catalog = "pipes"
cost_per_pipe = 100
split = true
[limits]
min_pressure = 25
"""


def one_main(catalog=CATALOG, limits=None, **decision):
    network = netopt.Network(
        reservoirs=[Reservoir("R", 60)],
        junctions=[Junction("A", 10, 0.02)],
        pipes=[Pipe("1", "R", "A", 900, 0.2)],
    )
    return netopt.Problem(
        network,
        [Decision(["1"], catalog, split=True, **decision)],
        limits or Limits(min_pressure=25),
    )


def with_split(problem, **more):
    return evolve(problem, decisions=[evolve(own, split=True, **more) for own in problem.decisions])


def town(folder, law="H-W", added=""):
    write(folder / "town.inp", INP.format(law=law, roughness=130 if law == "H-W" else 0.1))
    return write(folder / "town.toml", TOML + added)


def test_a_single_main_uses_exactly_its_head_and_is_proved_optimal():
    problem = one_main()
    large, small = (
        60 - netopt.evaluate(problem, {"1": d}).loadings["base"].head["A"] for d in (0.15, 0.1)
    )
    length = 900 * (small - 25) / (small - large)
    result = netopt.design(problem)
    first, second = result.pipes["1"].segments
    assert (first.diameter, second.diameter, result.status) == (0.15, 0.1, "optimal")
    assert first.length == pytest.approx(length) and second.length == pytest.approx(900 - length)
    assert result.cost.total == pytest.approx(41 * length + 28 * (900 - length))


def test_a_segment_is_never_shorter_than_allowed():
    free, held = netopt.design(one_main()), netopt.design(one_main(min_segment=400))
    assert min(own.length for own in free.pipes["1"].segments) < 400
    assert all(own.length >= 400 - 1e-6 for own in held.pipes["1"].segments)
    assert held.lower_bound == pytest.approx(free.cost.total) and held.status == "feasible"


@pytest.mark.parametrize(
    "problem",
    [
        one_main(limits=Limits(min_pressure=25, max_velocity_at={"1": 2})),
        one_main(Catalog([Size(0.1, 28, max_pressure=20), Size(0.15, 41, max_pressure=90)])),
    ],
    ids=["velocity", "pressure class"],
)
def test_each_segment_has_its_limits(problem):
    assert netopt.design(problem).pipes["1"] == Choice("new", 0.15)
    short = Choice("new", 0.15, segments=[Segment(0.15, 890), Segment(0.1, 10)])
    assert {miss.limit for miss in netopt.evaluate(problem, {"1": short}).misses} in (
        {"max_velocity"},
        {"max_rating"},
    )


@pytest.mark.parametrize("method", ["auto", "method2", "exact"])
def test_a_split_design_is_cheaper_and_has_no_bound_of_whole_pipes(tmp_path, method):
    problem = netopt.read_problem(town(tmp_path))
    whole = netopt.design(
        evolve(problem, decisions=[evolve(problem.decisions[0], split=False)]), "exact"
    )
    result = netopt.design(problem, method)
    assert result.cost.total < whole.cost.total and result.lower_bound is None
    assert netopt.design(problem, start=result, max_evaluations=5).cost == result.cost


def test_the_flows_move_to_the_best_known_cost_of_two_loop():
    result = netopt.design(with_split(netopt.read_problem(TWO_LOOP)), max_evaluations=1000)
    assert result.cost.total < 403_553 * 1.0001


@pytest.mark.parametrize("law", ["H-W", "D-W"])
def test_the_files_show_both_segments_and_epanet_agrees(tmp_path, toolkit, law):
    loadings = '[[loadings]]\nname = "base"\n[[loadings]]\nname = "peak"\nextra_demand_at = { 1_joint = 3 }\n'
    result = netopt.design(path := town(tmp_path, law, loadings))
    result.save(out := tmp_path / "out")
    heads = result.loadings["base"].head
    split = [k for k, own in result.pipes.items() if own.segments]
    assert split and len(heads) == 4 + len(split)
    # With Darcy-Weisbach's law, the search's one resistance is exact only in the first loading.
    assert 0 <= result.tightest.spare < {"H-W": 5e-3, "D-W": 1e-2}[law]
    assert epanet_heads(toolkit, out / "design.inp", heads) == pytest.approx(heads, abs=1e-3)
    assert "; the main" in (out / "design.inp").read_text()
    stored = json.loads((out / "result.json").read_text())["pipes"][split[0]]
    assert stored["diameter"] == max(stored["segments"], key=lambda own: own["length"])["diameter"]
    works = list(csv.DictReader((out / "works.csv").read_text(encoding="utf-8-sig").splitlines()))
    features = json.loads((out / "design.geojson").read_text())["features"]
    assert len(works) == len(features) == 4 + len(split)
    assert sum(float(work["cost"]) for work in works) == pytest.approx(result.cost.total)
    assert netopt_command("check", path, out).exit_code == 0


def test_a_joint_lies_on_its_pipes_route_and_has_an_id_of_its_own(tmp_path):
    main = Choice("new", 0.15, segments=[Segment(0.2, 600), Segment(0.15, 900)])
    netopt.evaluate(town(tmp_path), {"1": main, "2": 0.1, "3": 0.1, "4": 0.1}).save(
        tmp_path / "out"
    )
    written = netopt.read_network(tmp_path / "out" / "design.inp")
    assert written.junctions[-1].id == "1_joint1" and written.junctions[-1].elevation == 10
    assert written.coordinates["1_joint1"] == pytest.approx((10, 50))
    assert written.vertices["1"] == ((0, 50),) and written.pipes[-1].minor_loss == 0


def test_segments_are_shortened_in_a_period_with_controls_and_fires(tmp_path):
    result = netopt.design(
        with_split(netopt.read_problem(tower_problem(tmp_path)), min_segment=20),
        max_evaluations=40_000,
    )
    whole = min(step.cost for step in result.steps if step.feasible and step.name == "annealing")
    assert result.cost.total < whole and any(own.segments for own in result.pipes.values())
    assert netopt.evaluate(result.problem, result.pipes).feasible


@frozen
class Halves:
    name, understands = "halves", ("split",)
    share: float

    def improve(self, run, design):
        return SplitDesign([1], [0], [self.share])


def test_a_third_partys_split_design_is_checked():
    options = {"constructor": "mains-routing"}
    assert netopt.design(one_main(), improver=Halves(0.9), **options).cost.total == pytest.approx(
        900 * 39.7
    )
    with pytest.warns(netopt.PluginWarning, match="infeasible"):
        assert not netopt.design(one_main(), improver=Halves(0.1), **options).pipes["1"].segments
    with pytest.raises(netopt.NetoptError, match="shorter than 200"):
        netopt.design(one_main(min_segment=200), improver=Halves(0.9), **options)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: one_main(together="all"), "together"),
        (lambda: one_main(min_segment=-1), "min_segment"),
        (lambda: evolve(one_main(), phases=[Phase(0)]), "phases"),
        (lambda: netopt.front(evolve(one_main(), loadings=[Loading()])), "whole pipes"),
        (
            lambda: netopt.evaluate(
                one_main(), {"1": Choice("new", 0.1, segments=[Segment(0.1, 5)] * 2)}
            ),
            "add up to 900",
        ),
    ],
)
def test_what_cannot_be_split_is_refused_with_its_cause(make, cause):
    with pytest.raises(netopt.InputError, match=cause):
        make()


@pytest.mark.parametrize("solver", ["loop-newton", "global-gradient", "epanet"])
def test_a_tree_is_split_with_every_solver(solver, toolkit):
    result = netopt.design(one_main(), constructor="split-tree", solver=solver)
    assert result.cost.total == pytest.approx(netopt.design(one_main()).cost.total, rel=1e-5)
