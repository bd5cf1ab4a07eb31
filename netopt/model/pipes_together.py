"""Finds the groups of pipes that are decided `together`, and so share one choice."""

from collections import defaultdict

from netopt.model.decisions import Decision
from netopt.model.network import Network


def _runs(network: Network, pipes: tuple[str, ...]) -> dict[str, str]:
    """Map each pipe to the first pipe of its run: pipes in series, with no branch between."""
    meeting = defaultdict(list)
    for link in network.links:
        meeting[link.start].append(link.id)
        meeting[link.end].append(link.id)
    neighbours: dict[str, list[str]] = {pipe: [] for pipe in pipes}
    for links in (meeting[junction.id] for junction in network.junctions):
        if len(links) == 2 and all(link in neighbours for link in links):
            neighbours[links[0]].append(links[1])
            neighbours[links[1]].append(links[0])
    firsts: dict[str, str] = {}
    for first in pipes:
        frontier = [first]
        while frontier:
            if (pipe := frontier.pop()) not in firsts:
                firsts[pipe] = first
                frontier += neighbours[pipe]
    return firsts


def groups_of(network: Network, decision: Decision) -> list[list[str]]:
    """Split a decision's pipes into the groups that share one choice.

    The groups are in the order of the decision's pipes. With "by-tag", a pipe without a tag is a
    group of its own.
    """
    runs = _runs(network, decision.pipes) if decision.together == "by-run" else {}
    groups = defaultdict(list)
    for pipe in decision.pipes:
        tag = network.tags.get(pipe) if decision.together == "by-tag" else None
        key = "all" if decision.together == "all" else tag or (runs.get(pipe, pipe),)
        groups[key].append(pipe)
    return list(groups.values())
