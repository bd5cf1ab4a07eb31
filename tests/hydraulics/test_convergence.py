"""No ordinary network goes unsolved."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import netopt
from netopt.hydraulics.state_check import state_fault
from netopt.model import ConstantPower, Junction, Network, Pipe, Pump, Reservoir, Valve
from netopt.plugin import Status
from netopt.testing import system_of
from netopt_plugins.solvers.global_gradient.strategy import GlobalGradient
from netopt_plugins.solvers.loop_newton import strategy as loop_newton
from tests.samples import FAULTS, TWO_LOOP, write


@settings(max_examples=200)
@given(seed=st.integers(0, 3000))
@example(seed=419)
@example(seed=2142)
@example(seed=3122)
def test_random_networks_with_pumps_valves_and_tanks_solve_as_in_epanet(toolkit, tmp_path, seed):
    from benchmarks.random_networks import verdict_on

    # In this one a junction without flow lies between two closed valves, and may have any head.
    allowed = {"differs"} if seed == 311 else {"agrees", "refused", "not solved by EPANET"}
    assert verdict_on(seed, tmp_path) in allowed


@pytest.mark.parametrize("solver", ["loop-newton", "global-gradient"])
def test_a_pump_that_cannot_make_its_lift_closes(tmp_path, solver):
    text = (FAULTS / "networks" / "pump-stalled.inp").read_text()
    for head in range(78, 138):
        path = write(tmp_path / "pump.inp", text.replace("S 90", f"S {head}"))
        assert netopt.simulate(path, solver=solver).closed == ("U",)


def test_another_solver_is_tried_unless_one_was_named(monkeypatch):
    def give_up(*_):
        raise netopt.SolveError("it did not converge")

    network = netopt.read_problem(TWO_LOOP).network
    sound = netopt.evaluate(netopt.Problem(network), {})
    assert sound.strategies["solver"].name == "loop-newton"
    monkeypatch.setattr(loop_newton._Prepared, "solve", give_up)
    assert netopt.simulate(network).head == pytest.approx(next(iter(sound.loadings.values())).head)
    with pytest.raises(netopt.SolveError):
        netopt.simulate(network, solver="loop-newton")


def test_a_stalled_power_pump_restarts_in_a_new_solve_but_not_within_a_period():
    network = Network(
        reservoirs=[Reservoir("well", 0), Reservoir("top", 30)],
        junctions=[Junction("A", 0, 0.001)],
        pipes=[Pipe("main", "A", "top", 100, 0.2)],
        pumps=[Pump("P", "well", "A", ConstantPower(3000))],
    )
    system = system_of(network)
    solver, case = GlobalGradient().prepare(system), (system.demands, system.fixed_heads)
    stalled = solver.solve(system.pipework)
    stalled.flows[:], stalled.status[1] = (-0.001, 0), Status.CLOSED
    assert solver.solve(system.pipework, stalled).status[1] == Status.OPEN
    arguments = system.links.copy(), *system.pipework, *(own.copy() for own in case), *stalled
    assert GlobalGradient.kernel(solver.kept, True, False, *arguments)
    assert stalled.status[1] == Status.CLOSED


def test_a_psv_that_cannot_pass_all_that_is_drawn_behind_it_closes():
    network = Network(
        reservoirs=[Reservoir("R", 50)],
        junctions=[Junction("A"), Junction("B", 0, 0.02)],
        pipes=[Pipe("main", "R", "A", 1000, 0.15)],
        valves=[Valve("V", "A", "B", "PSV", 0.15, 48)],
    )
    system = system_of(network)
    state = GlobalGradient().solve(system, system.pipework)
    assert state.status[1] == Status.CLOSED and state.heads[0] < 48
    assert state_fault(system, system.pipework, state) is None
