import itertools
import math
from contextlib import suppress

import attrs
import pytest
from attrs import evolve

import netopt
import netopt.testing
from benchmarks.random_proofs import KINDS, every_design, least_cost, random_problem
from netopt import model as m
from netopt.engine.budget import Stop
from netopt.model import ConstantPower, Criterion, Limits
from netopt.testing import run_of
from netopt_plugins.bounds.branching.strategy import Branching
from netopt_plugins.bounds.commodities.strategy import Commodities
from tests.samples import HANOI, PUMPED_TOWN, TWO_LOOP, series


def bound_from_a_poor_design(strategy, problem):
    run = run_of(problem, max_evaluations=60_000)
    run.evaluate(run.space.largest)
    with suppress(Stop):
        strategy.bound(run)
    return run


def check_bounds(problem):
    least = least_cost(every_design(problem))
    room = 1e-6 * abs(least) if least < math.inf else 0
    assert bound_from_a_poor_design(Commodities(), problem).lower_bound <= least + room
    # With next to no enumeration, the linear programs must not cut the optimum off.
    run = bound_from_a_poor_design(Branching(few_designs=8), problem)
    assert run.lower_bound <= least + room
    is_proved = run.lower_bound >= least - room
    assert not is_proved or least == math.inf or run.best.rank == pytest.approx((0, least))
    return is_proved


# The three kinds that are left out get no bound from `branching`.
@pytest.mark.parametrize("kind", sorted({*KINDS} - {"power", "inflow", "priced measure"}))
def test_no_bound_is_above_the_optimum_and_branching_proves_some(kind):
    kinds = {kind, "running"} if kind in ("pump", "polynomial", "downhill") else {kind}
    problems = (random_problem(seed, kinds) for seed in itertools.count(100 * KINDS.index(kind)))
    taken = (own for own in problems if not Branching().rejects(run_of(own)))
    # A design that misses by a tolerance keeps the bound down, so not every one is proved.
    assert any([check_bounds(own) for own in itertools.islice(taken, 2)])  # noqa: C419


@pytest.mark.parametrize(("path", "cost"), [(TWO_LOOP, 419_000), (PUMPED_TOWN, 495_655.07)])
def test_prove_finds_the_optimum_unaided(path, cost):
    result = netopt.design(path, "prove", improver=None, constructor=None)
    assert (result.status, result.proof.by) == ("optimal", "branching")
    assert result.cost.total == result.lower_bound == pytest.approx(cost, abs=0.01)


def test_auto_stops_once_its_design_is_proved():
    result = netopt.design(TWO_LOOP, max_evaluations=1_000_000)
    assert (result.status, result.stopped_by) == (
        "optimal",
        "finished",
    ) and result.evaluations < 50_000


def test_auto_says_how_near_it_is_for_a_tenth_of_its_work(tmp_path):
    result = netopt.design(HANOI, max_evaluations=20_000)
    assert 0 < result.gap < 0.1 and result.lower_bound < 6_081_127
    assert sum(s.passes + s.evaluations for s in result.steps if s.stage == "bound") < 2000
    words = f"no design can be more than {math.ceil(1000 * result.gap) / 10}% cheaper"
    assert words in str(result) and words in result.save(tmp_path)[-1].read_text(encoding="utf-8")


def test_a_design_that_misses_by_a_tolerance_keeps_the_bound_down():
    problem = series([1000], [0.01], 10)
    head = netopt.evaluate(problem, {"P0": 0.15}).loadings["base"].head["J0"]
    result = netopt.design(evolve(problem, limits=Limits(min_head=head + 5e-5)), "prove")
    assert (result.status, result.cost.total) == ("feasible", 35_000)
    assert result.lower_bound == pytest.approx(20_000) and result.lower_bound <= 20_000


def test_branching_proves_that_nothing_holds():
    assert netopt.design(series([1000, 1000], [0.01, 0.02], 3), "prove").status == "infeasible"


def test_where_no_argument_holds_it_says_so():
    problem = netopt.read_problem(PUMPED_TOWN)
    pumps = [evolve(problem.network.pumps[0], curve=ConstantPower(30e3))]
    for changes, cause in (
        ({"network": evolve(problem.network, pumps=pumps)}, "lift of a constant-power pump"),
        ({"measures": [Criterion("todini", weight=-1)]}, "priced measure"),
    ):
        result = netopt.design(evolve(problem, **changes), "prove", max_evaluations=300)
        assert result.lower_bound is None and cause in result.proof.grounds
        assert "Lower bound     none, as" in str(result)


def test_swapping_the_improver_drops_autos_bound():
    assert netopt.variant("auto", improver="genetic").bound is None
    assert netopt.variant("prove", improver="genetic").bound == netopt.variant("auto").bound


def test_the_conformance_check_catches_a_bound_that_is_too_high():
    @attrs.frozen
    class Hopeful:
        """A tenth under the best design that is known."""

        name = "hopeful"

        def bound(self, run):
            run.prove(0.9 * run.best.cost)

    with pytest.raises(AssertionError, match="its lower bound is"):
        netopt.testing.check_bound(Hopeful())


def two_pipes(**changes):
    problem = series([1000, 1000], [0.01, 0.01], 10)
    more = {key: (*getattr(problem.network, key), *own) for key, own in changes.items()}
    return evolve(problem, network=evolve(problem.network, **more))


def test_idle_junctions_on_the_lowest_source_do_not_make_every_size_too_small():
    idle = [m.Junction(name, -20) for name in "XY"]
    stub = [m.Pipe("sx", "S", "X", 100, 0.1), m.Pipe("xy", "X", "Y", 100, 0.1)]
    problem = two_pipes(reservoirs=[m.Reservoir("S", -5)], junctions=idle, pipes=stub)
    assert check_bounds(evolve(problem, limits=Limits(min_pressure=1)))


@pytest.mark.parametrize("loading", [m.Loading(closed=["cv"]), m.Loading(outages=["cv"])])
def test_a_closed_check_valve_does_not_bar_the_pipe_beside_it(loading):
    problem = series([1000, 1000], [0.01, 0.01], 10)
    pipes = [m.Pipe("cv", "J1", "J0", 1000, 0.1, check_valve=True), *problem.network.pipes]
    first = evolve(problem.decisions[0], pipes=["P0"])
    network = evolve(problem.network, pipes=pipes)
    assert check_bounds(evolve(problem, network=network, decisions=[first], loadings=[loading]))


def test_a_pump_that_no_control_starts_stays_closed():
    stop = m.PressureControl(link="pump", junction="J0", above=True, pressure=5, closed=True)
    pump = m.Pump("pump", "R", "J1", m.HeadCurve([(0.01, 9)]), closed=True)
    assert check_bounds(two_pipes(pumps=[pump], controls=[stop]))


def test_pumping_that_nothing_limits_costs_no_less_than_nothing():
    problem = evolve(netopt.read_problem(PUMPED_TOWN), limits=Limits())
    space, result = run_of(problem).space, netopt.design(problem, "prove", max_evaluations=3000)
    assert 0.999 * space.capital(space.cheapest) < result.lower_bound <= result.cost.total
