"""What a fire or an outage changes in a steady state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.hydraulics.connectivity import Connectivity
from netopt.hydraulics.system import Pipework, System
from netopt.model import Loading


class Changed(NamedTuple):
    """The diameters, the demands and the junctions left out, with a row for each case."""

    diameters: Floats
    demands: Floats
    left_out: Bools | None = None


class Incidents:
    """Base class, and the single case of a loading without fires or outages.

    `pumps` has, by place, the index of the pump that is out, or -1.
    """

    closes_pipes = False

    def __init__(self, names: Sequence[str] = ("",)) -> None:
        self.names = names
        self.pumps = np.full(len(names), -1)

    def changed(self, places: Ints, system: System, pipework: Pipework) -> Changed:
        diameters = np.broadcast_to(pipework.diameters, (len(places), len(pipework.diameters)))
        return Changed(diameters, np.tile(system.demands, (len(places), 1)))


class Fires(Incidents):
    """Each case adds one of the `flows` to the demand at one of the `nodes`."""

    def __init__(self, system: System, loading: Loading, hydrants: Sequence[str]) -> None:
        super().__init__([f"fire at {name}" for name in hydrants])
        nodes = {name: i for i, name in enumerate(system.graph.node_ids)}
        self.nodes = np.array([nodes[name] for name in hydrants], np.int64)
        flows = [loading.fire_flow_at.get(name, loading.fire_flow) for name in hydrants]
        self.flows = np.array(flows, float)

    def changed(self, places: Ints, system: System, pipework: Pipework) -> Changed:
        changed = super().changed(places, system, pipework)
        changed.demands[np.arange(len(places)), self.nodes[places]] += self.flows[places]
        return changed


class Outages(Incidents):
    """Each case takes one pipe or pump out of service.

    A pipe gets diameter 0. Junctions that the link alone joins to a source draw nothing.
    """

    closes_pipes = True

    def __init__(self, system: System, links: Sequence[str]) -> None:
        super().__init__([f"{name} out" for name in links])
        indices = {name: k for k, name in enumerate(system.graph.link_ids)}
        self._links = np.array([indices[name] for name in links], np.int64)
        self.pumps = np.where(system.is_pump[self._links], self._links, -1)
        self._connectivity = Connectivity(system)

    def changed(self, places: Ints, system: System, pipework: Pipework) -> Changed:
        links, cut_off = self._links[places], self._connectivity.cut_off
        diameters = np.tile(pipework.diameters, (len(links), 1))
        diameters[np.arange(len(links)), links] = 0
        # Pumps and valves count as paths even when closed, so a demand behind one is a violation.
        usable = ~system.is_pipe | ((pipework.diameters > 0) & ~system.links["shut"])
        without = usable & (np.arange(len(usable)) != links[:, None])
        lost = np.array([cut_off(own) for own in without]) & ~cut_off(usable)
        demands = np.tile(system.demands, (len(links), 1))
        demands[:, : lost.shape[1]][lost] = 0
        return Changed(diameters, demands, lost)
