"""Takes the leaks that a design stops out of its pipework."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.designs.options import Option
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.link_record import Outflow, Records
from netopt.hydraulics.outlets import leak_shares, outlet_id
from netopt.model import Network
from netopt.model.decisions import LEAKING_ACTIONS

_ROUNDING = 1e-9
# A decided pipe's part of the leak at one junction: the `entry` that decides it, and that `link`.
_SHARE = np.dtype([("entry", "i8"), ("link", "i8"), ("area", "f8"), ("expansion", "f8")])


class StoppedLeaks(NamedTuple):
    """The `shares` of the decided pipes and, by entry and option, whether that `stops` them."""

    shares: Records
    stops: Bools


def stopped_leaks(
    network: Network, graph: Graph, entries: Mapping[str, int], options: Sequence[Sequence[Option]]
) -> StoppedLeaks | None:
    """None if no decided pipe leaks. `entries` has the entry of each decided pipe, by id."""
    shares = [share for share in leak_shares(network) if share.pipe.id in entries]
    if not shares:
        return None
    links = {name: k for k, name in enumerate(graph.link_ids)}
    rows = [
        (
            entries[pipe.id],
            links[outlet_id(junction, Outflow.LEAK)],
            length * pipe.leak_area,
            length * pipe.leak_expansion,
        )
        for pipe, junction, length in shares
    ]
    stops = np.zeros((len(options), max(map(len, options))), bool)
    for entry, own in enumerate(options):
        stops[entry, : len(own)] = [option.action not in LEAKING_ACTIONS for option in own]
    return StoppedLeaks(np.array(rows, _SHARE), stops)


@inlined
def _less(total: float, share: float) -> float:
    """What is left of a junction's leaks. After the last, it is 0 and no rounding error."""
    return total - share if total - share > _ROUNDING * share else 0.0


@compiled
def stop_leaks(
    shares: Records, stops: Bools, designs: Ints, areas: Floats, expansions: Floats
) -> None:
    """Change the pipework of each design, which is in the same row of the last two tables."""
    for row in range(len(designs)):
        for share in shares:
            if stops[share.entry, designs[row, share.entry]]:
                areas[row, share.link] = _less(areas[row, share.link], share.area)
                expansions[row, share.link] = _less(expansions[row, share.link], share.expansion)
