"""What an option does by stopping a pipe's leaks, for the adjoint sensitivities."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Outflow, Record, Records, by_reference, inlined
from netopt.plugin import Bools, Floats, Run
from netopt_plugins.auto.estimates.window import SLOTS

# A pipe's part of the leak at one of its ends, and its `flow` in the latest case.
LEAK_END = np.dtype([("link", "i8"), ("area", "f8"), ("expansion", "f8"), ("flow", "f8")])


@by_reference
class Leaks(NamedTuple):
    """The `ends` of each single pipe, and by decided pipe and option whether it still `leaks`.

    `changes` is by single pipe and slot: 1 where the leaks come back, and -1 where they stop. All
    are empty if no decided pipe leaks.
    """

    ends: Records
    leaks: Bools
    changes: NDArray[np.float32]


def leaks_of(run: Run) -> Leaks:
    links, members, space = run.systems[0].links, run.space.members, run.space
    at_junction = {
        int(links["start"][k]): k for k in np.flatnonzero(links["outflow"] == Outflow.LEAK)
    }
    ends = np.zeros((len(members.links) if at_junction else 0, 2), LEAK_END)
    for part, k in enumerate(members.links[: len(ends)].tolist()):
        pipe, nodes = run.problem.network.pipes[k], links[["start", "end"]][k].item()
        own = [at_junction[node] for node in nodes if node in at_junction]
        for end, leak in enumerate(own):
            length = links["coefficient"][leak] * pipe.length / len(own)
            ends[part, end] = leak, length * pipe.leak_area, length * pipe.leak_expansion, 0.0
    leaks = np.zeros(space.costs.shape if len(ends) else (0, 0), bool)
    for entry, options in enumerate(space.options[: len(leaks)]):
        leaks[entry, : len(options)] = [own.action in ("keep", "duplicate") for own in options]
    return Leaks(ends, leaks, np.zeros((len(ends), SLOTS), np.float32))


@inlined
def find_leaks(
    leaks: Leaks, links: Records, heads: Floats, part: int, member: Record, options: Records
) -> None:
    """Find what one pipe would lose at these heads, and which of its options change that."""
    for end in leaks.ends[part]:
        pressure = max(heads[links[end.link].start] - heads[links[end.link].end], 0.0)
        end.flow = (end.area + end.expansion * pressure) * math.sqrt(pressure)
    now = int(leaks.leaks[member.pipe, options[member.current].option])
    for slot in range(member.slots):
        leaks.changes[part, slot] = int(leaks.leaks[member.pipe, options[slot].option]) - now
