"""Every method, bound and tool on problems with devices, checked against brute force."""

import itertools
from typing import ClassVar

import attrs
import numpy as np
import pytest

import netopt
from netopt.model import (
    Catalog,
    Decision,
    DeviceDecision,
    DeviceOption,
    HeadCurve,
    Junction,
    Limits,
    Network,
    Objective,
    Pipe,
    Problem,
    Pump,
    Reservoir,
    Size,
)
from tests.samples import PUMP_STATION, station


def pumped_loop(seed):
    """A random loop of three pipes behind a pump. The pump and the source's head are decided."""
    rng = np.random.default_rng(seed)
    pump = Pump("P", "R", "S", HeadCurve([(0.03, 15)]))
    network = Network(
        reservoirs=[Reservoir("R", 20)],
        junctions=[
            Junction("S"),
            *(Junction(n, rng.uniform(5, 20), rng.uniform(0.005, 0.02)) for n in "AB"),
        ],
        pipes=[Pipe(a + b, a, b, rng.uniform(300, 1500), 0.2) for a, b in ("SA", "AB", "SB")],
        pumps=[pump],
    )
    pumps = [
        DeviceOption(
            f"{h} m",
            rng.uniform(0, 1500) * h,
            elements=[attrs.evolve(pump, curve=HeadCurve([(0.03, h)]))],
        )
        for h in (15, 25, 40)
    ]
    heads = [
        DeviceOption(f"{h} m", rng.uniform(0, 4000) * (h - 20), elements=[Reservoir("R", h)])
        for h in (20, 30)
    ]
    catalog = Catalog([Size(0.08, 25), Size(0.125, 45), Size(0.2, 90)])
    devices = [
        DeviceDecision("P", pumps, kind="pumps"),
        DeviceDecision("R", heads, kind="reservoirs"),
    ]
    limits = Limits(min_pressure=rng.uniform(15, 55), exempt=["S"])
    return Problem(
        network,
        [Decision(network.select(), catalog)],
        limits,
        devices=devices,
        objective=Objective(pumping=seed % 2 * 2e4),
    )


def brute_force(problem):
    """The least cost, from a problem without devices for each combination of their options."""
    costs = []
    for pump, head in itertools.product(*(device.options for device in problem.devices)):
        network = attrs.evolve(problem.network, pumps=pump.elements, reservoirs=head.elements)
        score = netopt.evaluator(attrs.evolve(problem, network=network, devices=()))
        scores = score.batch(list(itertools.product(*map(range, score.counts))))
        costs += list(scores.cost[scores.shortfall == 0] + pump.cost + head.cost)
    return min(costs, default=None)


@pytest.mark.parametrize("seed", range(8))
def test_searches_and_proofs_agree_with_brute_force(seed):
    problem = pumped_loop(seed)
    least = brute_force(problem)
    for method in ("exact", "prove", "auto"):
        stages = {"bound": "branching"} if method == "prove" else {}
        result = netopt.design(
            problem, method, max_evaluations=30_000 if stages else 1500, **stages
        )
        if least is None:
            assert result.status == "infeasible" or (method == "auto" and not result.feasible)
        else:
            assert result.cost.total == pytest.approx(least, rel=1e-6)
            assert result.status == "optimal" or method == "auto"
            assert (result.lower_bound or 0) <= least * (1 + 1e-6)


def test_the_evaluator_has_an_entry_for_each_device():
    problem = pumped_loop(0)
    score = netopt.evaluator(problem)
    assert score.pipes[3:] == ("pump P", "reservoir R") and score.counts.tolist() == [3, 3, 3, 3, 2]
    designs = np.array(list(itertools.product(*map(range, score.counts))))
    scores = score.batch(designs)
    best = np.where(scores.shortfall == 0, scores.cost, np.inf).argmin()
    assert scores.cost[best] == pytest.approx(brute_force(problem))
    assert netopt.evaluate(problem, score.choices(designs[best])).cost.total == scores.cost[best]


@pytest.mark.parametrize("method", ["genetic", "differential-evolution"])
def test_a_strategy_that_only_evaluates_decides_the_devices_too(method):
    options = {f"{method}.population": 20}
    result = netopt.design(pumped_loop(0), method, options=options, max_evaluations=600)
    assert result.cost.total == pytest.approx(brute_force(pumped_loop(0))) and not any(
        "held" in w for w in result.warnings
    )


@pytest.mark.parametrize("method", ["method1", "method2"])
def test_the_paper_s_methods_size_the_pipes_with_the_devices_held(method):
    problem = pumped_loop(0)
    problem = attrs.evolve(
        problem, devices=[attrs.evolve(d, default=len(d.options) - 1) for d in problem.devices]
    )
    result = netopt.design(problem, method)
    assert result.status == "feasible" and result.lower_bound is None
    assert result.devices == {
        "pumps": {"P": {"action": "set", "label": "40 m"}},
        "reservoirs": {"R": {"action": "set", "label": "30 m"}},
    }
    assert any(
        warning.startswith("The devices were held fixed while ") for warning in result.warnings
    )


def test_a_strategy_that_reads_diameters_never_sees_a_device_among_them():
    seen = []

    @attrs.frozen
    class Widest:
        def improve(self, run, design):
            seen.append((run.space.diameters.shape[0], len(design), run.problem.devices))

    netopt.design(pumped_loop(0), improver=Widest())
    assert seen == [(3, 3, ())]


def test_no_bound_is_claimed_that_does_not_cover_every_option():
    @attrs.frozen
    class Claims:
        understands: ClassVar = ("cases", "max_pump_starts")

        def bound(self, run):
            run.prove(1.0)

    result = netopt.design(PUMP_STATION, bound=Claims(), improver=None)
    assert result.lower_bound is None and "combinations of devices" in result.proof.grounds


def test_auto_finds_the_proved_optimum_of_the_pump_station(tmp_path):
    path = station(tmp_path, ("sustained = true", "hours = 24\nlimits = { max_tank_drop = 0 }"))
    proved = netopt.design(path, "exact")
    assert proved.status == "optimal"
    assert netopt.design(path, max_evaluations=12_000).cost.total == pytest.approx(
        proved.cost.total
    )


@pytest.mark.parametrize("method", ["auto", "nsga2"])
def test_a_front_has_designs_with_different_devices(tmp_path, method):
    pytest.importorskip("pymoo") if method == "nsga2" else None
    problem = pumped_loop(0)
    netopt.front(problem, method, measure="spare-pressure", max_evaluations=1500).save(tmp_path)
    front = netopt.read_front(tmp_path, problem)
    assert front.costs[0] == pytest.approx(brute_force(problem))
    assert front.choices(-1)["reservoir R"].label == "30 m" and front.result(-1).feasible
    assert (
        (tmp_path / "front.csv")
        .read_text(encoding="utf-8-sig")
        .splitlines()[-1]
        .endswith("set 40 m,set 30 m")
    )


def test_a_comparison_runs_on_a_problem_with_devices():
    comparison = netopt.compare(
        [pumped_loop(0)], ["exact", "auto"], seeds=1, max_evaluations=500, jobs=1
    )
    assert [row.best for row in comparison.table] == pytest.approx(
        [brute_force(pumped_loop(0))] * 2
    )
