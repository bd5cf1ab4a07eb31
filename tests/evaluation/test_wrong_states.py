"""The final check catches a solver whose statuses contradict the heads or the controls."""

import numpy as np
import pytest
from attrs import evolve, frozen

import netopt
from netopt.model import (
    HeadCurve,
    Junction,
    Loading,
    Network,
    Pipe,
    PressureControl,
    Problem,
    Pump,
    Reservoir,
    Schedule,
    TimeControl,
    Valve,
)
from netopt.plugin import Status
from netopt_plugins.solvers.global_gradient.strategy import GlobalGradient

CURVE = HeadCurve([(0.02, 20)])


def network(link, upper=80, **more):
    """Two sources, and the link between a junction on each."""
    kind = f"{type(link).__name__.lower()}s"
    pipes = [Pipe("p1", "R1", "A", 500, 0.15), Pipe("p2", "R2", "B", 500, 0.15)]
    links = {"pipes": pipes} | {kind: [*pipes, link] if kind == "pipes" else [link]}
    junctions = [Junction("A", 10), Junction("B", 10, 0.01)]
    sources = [Reservoir("R1", upper), Reservoir("R2", 50)]
    return Network(junctions=junctions, reservoirs=sources, **links, **more)


@frozen
class Misreading:
    """Solves the network exactly, but with these fields of its last link changed."""

    fields: dict

    def solve(self, system, pipework):
        links = system.links.copy()
        for name, value in self.fields.items():
            links[name][-1] = value
        links["status"][-1] = Status.CLOSED if links["shut"][-1] else Status.OPEN
        return GlobalGradient().solve(
            evolve(system, links=links, controls=system.controls[:0]), pipework
        )


def valve(kind, setting, **more):
    return Valve("x", "A", "B", kind, 0.15, setting, **more)


CLOSING = [PressureControl(link="x", junction="A", above=True, pressure=5, closed=True)]
WRONG = {
    "a fixed-open valve closed": (network(valve("PRV", None)), {"shut": True}),
    "a PRV closed below its setting": (network(valve("PRV", 50)), {"shut": True}),
    "a PRV open above its setting": (network(valve("PRV", 42)), {"setting": np.nan}),
    "a PRV at another setting": (network(valve("PRV", 42)), {"setting": 54}),
    "a PSV open below its setting": (network(valve("PSV", 65)), {"setting": np.nan}),
    "an FCV past its setting": (network(valve("FCV", 0.005)), {"setting": np.nan}),
    "a closed valve open": (network(valve("TCV", 5, closed=True)), {"shut": False}),
    "a pump stopped": (network(Pump("x", "A", "B", CURVE), 40), {"shut": True}),
    "a closed pump running": (network(Pump("x", "A", "B", CURVE, closed=True), 40), {"shut": False}),
    "a check valve closed": (network(Pipe("x", "A", "B", 9, 0.1, check_valve=True)), {"shut": True}),
    "a check valve backwards": (network(Pipe("x", "B", "A", 9, 0.1, check_valve=True)), {"no_backward": False}),
    "a control ignored": (network(Pipe("x", "A", "B", 9, 0.1), controls=CLOSING), {}),
}  # fmt: skip


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_status_is_caught(name):
    wrong, fields = WRONG[name]
    assert netopt.simulate(wrong).head["R2"] == 50
    with pytest.raises(netopt.PluginError, match=r"wrong state: .*\bx\b"):
        netopt.simulate(wrong, solver=Misreading(fields))


def test_it_is_caught_in_any_step_of_a_period():
    opened = network(valve("PRV", 20), schedule=Schedule(controls=[TimeControl("x", seconds=7200)]))
    with pytest.raises(netopt.PluginError, match=r"status of x .* \(2:00\)"):
        netopt.evaluate(
            Problem(opened, loadings=[Loading(hours=3)]), {}, solver=Misreading({"shut": True})
        )


def test_numbers_that_are_not_finite_are_caught():
    class Overflowing:
        def solve(self, system, pipework):
            state = GlobalGradient().solve(system, pipework)
            return state._replace(flows=state.flows * [1, 1, np.inf])

    with pytest.raises(netopt.PluginError, match="not finite"):
        netopt.simulate(network(valve("TCV", 5)), solver=Overflowing())
