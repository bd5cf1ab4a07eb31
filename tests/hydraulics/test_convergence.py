"""No ordinary network goes unsolved."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import netopt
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
