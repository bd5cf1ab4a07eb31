"""States a system's leaks and pressure-driven demands in the way that EPANET takes them."""

import numpy as np
from attrs import evolve

from netopt.kernels import Outflow
from netopt.model import Network, Pipe, PressureDriven, Reservoir
from netopt.plugin import Pipework, System

_GROUND = "ground"


def _demand_law(system: System) -> PressureDriven | None:
    last = system.links[-1]
    if last["outflow"] != Outflow.SHORTFALL or last["shut"]:
        return None
    least, span = float(last["shutoff"]), float(last["resistance"])
    return PressureDriven(minimum=least, required=least + span, exponent=1 / last["flow_exponent"])


def with_outflows(network: Network, system: System, pipework: Pipework) -> Network:
    """A network whose nodes are named by their indices, with the system's leaks and demand law.

    In EPANET only pipes leak. So each junction's leaks go on a closed pipe to a reservoir, which
    takes no share of them.
    """
    areas, expansions = pipework
    carriers = [
        Pipe(
            f"leak-{k}",
            str(system.graph.starts[k]),
            _GROUND,
            length=1.0,
            diameter=0.1,
            closed=True,
            leak_area=areas[k],
            leak_expansion=expansions[k],
        )
        for k in np.flatnonzero(system.links["outflow"] == Outflow.LEAK)
    ]
    ground = [Reservoir(_GROUND, network.junctions[0].elevation)] if carriers else []
    pipes = [evolve(pipe, leak_area=0.0, leak_expansion=0.0) for pipe in network.pipes]
    return evolve(
        network,
        pipes=pipes + carriers,
        reservoirs=[*network.reservoirs, *ground],
        pressure_driven=_demand_law(system),
    )
