"""Decides whether a problem is small and simple enough for the `branching` lower bound."""

import numpy as np

from netopt.plugin import Run

_MOST_LINKS = 200
_FEW_LOOPS = 10
_FEW_DECISIONS = 24


def why_no_branching(run: Run) -> str | None:
    """The reason why `branching` does not take this problem, or None if it does."""
    graph, floors = run.tree.graph, run.constraints[run.constraints["needs_head"]]
    if graph.link_count * len(run.systems) > _MOST_LINKS:
        return f"the number of links times the number of loadings is above {_MOST_LINKS}"
    node_pairs = np.unique(np.sort(np.column_stack([graph.starts, graph.ends])), axis=0)
    if len(node_pairs) - graph.junction_count > _FEW_LOOPS and len(run.space) > _FEW_DECISIONS:
        return (
            f"there are more than {_FEW_LOOPS} loops and more than {_FEW_DECISIONS} decided pipes"
        )
    for position, system in enumerate(run.systems):
        limited = floors["index"][floors["loading"] == position]
        if not np.isin(np.flatnonzero(system.demands > 0), limited).all():
            return "a junction with a demand has no minimum pressure"
    return None
