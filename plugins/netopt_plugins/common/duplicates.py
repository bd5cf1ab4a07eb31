"""Matches each optional parallel pipe with the existing pipe that it would duplicate.

A pipe that may be omitted is not in the spanning tree, so it counts as the pipe beside it.
"""

import numpy as np

from netopt.plugin import Floats, Ints, Run
from netopt_plugins.numerics.problem_cache import once_per_problem


@once_per_problem
def original_links(run: Run) -> Ints:
    """For each link, the link that it would duplicate, or itself if it duplicates none."""
    graph, members = run.tree.graph, run.space.members
    optional = members.links[run.space.diameters[members.owners, 0] == 0]
    ends = [
        frozenset(pair) for pair in zip(graph.starts.tolist(), graph.ends.tolist(), strict=True)
    ]
    in_tree = run.tree.links[: graph.junction_count].tolist()
    others = np.setdiff1d(np.flatnonzero(graph.lengths > 0), optional).tolist()
    link_between = {ends[link]: link for link in [*others[::-1], *in_tree]}
    original = np.arange(graph.link_count)
    original[optional] = [link_between.get(ends[link], link) for link in optional.tolist()]
    return original


def with_duplicates(run: Run, by_link: Floats) -> Floats:
    """These values by link, with each duplicate's raised to that of the link beside it."""
    return np.asarray(np.maximum(by_link, by_link[original_links(run)]))
