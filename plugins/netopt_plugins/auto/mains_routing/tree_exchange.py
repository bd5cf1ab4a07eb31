"""Simulated annealing over spanning trees by exchanges of links, compiled.

Each junction's minimum head has a Lagrange multiplier. A tree link carries the demands of the nodes
below it, and the sum of their multipliers. Its cost is the least, over its sizes, of price plus
that sum times the head loss. So a tree's cost, the Lagrangian of sizing it, is a sum over links,
and needs no solve.

A move puts a co-tree link into the tree and takes another link out, which reroutes a whole main at
once. After each sweep of moves, the multipliers rise where pressure is too low and fall where there
is some to spare.
"""

import math
from typing import NamedTuple

import numpy as np

from netopt.kernels import Record, Records, compiled, inlined
from netopt.plugin import Ints
from netopt_plugins.numerics.randomness import Seed, below, uniform

# `link` joins the node to its parent. `flow`, `multiplier_sum` and `cost` are that link's.
NODE = np.dtype(
    [
        ("parent", "i8"),
        ("link", "i8"),
        ("visit", "i8"),
        ("flow", "f8"),
        ("multiplier_sum", "f8"),
        ("cost", "f8"),
        ("demand", "f8"),
        ("multiplier", "f8"),
        ("head", "f8"),
        ("least_head", "f8"),
    ]
)
LINK = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("first_size", "i8"),
        ("sizes", "i8"),
        ("fixed_loss", "f8"),
        ("no_forward", "?"),
        ("no_backward", "?"),
    ],
    align=True,
)
SIZE = np.dtype([("cost", "f8"), ("resistance", "f8"), ("most_flow", "f8")])


class Forest(NamedTuple):
    """The current spanning tree, with one part for each source, and the tables to cost it.

    A link's `sizes` go from the largest down, and their costs are those above its cheapest size.
    `order` lists the nodes with the leaves first. `visits` counts searches, to mark visited nodes.
    """

    nodes: Records
    link_table: Records
    sizes: Records
    cotree: Ints
    order: Ints
    exponent: float
    seed: Seed
    visits: Ints


@inlined
def _best_size(
    forest: Forest, record: Record, flow: float, multiplier_sum: float
) -> tuple[int, float]:
    """The link's size of least Lagrangian cost, and that cost, with a penalty if it is too fast."""
    weight = multiplier_sum * math.exp(forest.exponent * math.log(abs(flow) + 1e-30))
    best, least = record.first_size, math.inf
    for position in range(record.first_size, record.first_size + record.sizes):
        size = forest.sizes[position]
        cost = size.cost + weight * size.resistance
        if cost < least and (abs(flow) <= size.most_flow or position == record.first_size):
            best, least = position, cost
    excess = max(abs(flow) / forest.sizes[best].most_flow - 1, 0.0)
    return best, least + 10 * excess * (forest.sizes[record.first_size].cost + multiplier_sum)


@inlined
def _link_cost(forest: Forest, link: int, node: int, flow: float, multiplier_sum: float) -> float:
    """The Lagrangian cost of a link that carries this flow down to the node.

    A source's link to the root has a negative cost: its head times the sum of the multipliers.
    """
    if link >= len(forest.link_table):
        return float(-multiplier_sum * forest.nodes[node].head)
    record = forest.link_table[link]
    if record.no_forward if record.end == node else record.no_backward:
        return 1e30
    return float(
        _best_size(forest, record, flow, multiplier_sum)[1] + multiplier_sum * record.fixed_loss
    )


@inlined
def _common_ancestor(forest: Forest, first: int, second: int) -> tuple[int, int]:
    """The lowest node above both nodes (-1 for the root), and its distance up from `first`."""
    nodes = forest.nodes
    forest.visits[0] += 1
    while second >= 0:
        nodes[second].visit, second = forest.visits[0], nodes[second].parent
    steps = 0
    while first >= 0 and nodes[first].visit != forest.visits[0]:
        first, steps = nodes[first].parent, steps + 1
    return first, steps


@inlined
def _add_along_path(
    forest: Forest, node: int, top: int, flow: float, multiplier_sum: float, apply: bool
) -> float:
    """The change in cost if flow and multipliers are added to the links from `node` up to `top`.

    The tree is changed only if `apply` is true.
    """
    change = 0.0
    while node != top:
        own = forest.nodes[node]
        cost = _link_cost(
            forest, own.link, node, own.flow + flow, max(own.multiplier_sum + multiplier_sum, 0.0)
        )
        change += cost - own.cost
        if apply:
            own.flow = own.flow + flow
            own.multiplier_sum = max(own.multiplier_sum + multiplier_sum, 0.0)
            own.cost = cost
        node = own.parent
    return change


@inlined
def _reattach_subtree(
    forest: Forest, node: int, cut: int, link: int, parent: int, apply: bool
) -> float:
    """The change in cost if the subtree at `cut` is joined to `parent` by `link`, at its `node`.

    That reverses the path from `node` to `cut`. The tree is changed only if `apply` is true.
    """
    whole_flow, whole_sum = forest.nodes[cut].flow, forest.nodes[cut].multiplier_sum
    flow, multiplier_sum, change = whole_flow, whole_sum, 0.0
    while parent != cut:
        own = forest.nodes[node]
        cost = _link_cost(forest, link, node, flow, multiplier_sum)
        change += cost - own.cost
        above, next_link = own.parent, own.link
        next_flow, next_sum = whole_flow - own.flow, max(whole_sum - own.multiplier_sum, 0.0)
        if apply:
            own.parent = parent
            own.link = link
            own.flow = flow
            own.multiplier_sum = multiplier_sum
            own.cost = cost
        parent, node, link, flow, multiplier_sum = node, above, next_link, next_flow, next_sum
    return change


@inlined
def _exchange(forest: Forest, temperature: float) -> None:
    """Propose to swap a random co-tree link for a tree link, and accept by the Metropolis rule."""
    nodes, position = forest.nodes, below(forest.seed, len(forest.cotree))
    entering = forest.cotree[position]
    node, parent = forest.link_table[entering].start, forest.link_table[entering].end
    if uniform(forest.seed) < 0.5:
        node, parent = parent, node
    top, steps = _common_ancestor(forest, node, parent)
    steps -= top < 0  # a source stays on the root
    if steps <= 0:
        return
    cut = node
    for _ in range(int(steps * uniform(forest.seed) ** 2)):
        cut = nodes[cut].parent
    flow = nodes[cut].flow
    multiplier_sum = nodes[cut].multiplier_sum
    above = nodes[cut].parent
    leaving = nodes[cut].link
    for apply in (False, True):
        change = _add_along_path(forest, above, top, -flow, -multiplier_sum, apply)
        change += _add_along_path(forest, parent, top, flow, multiplier_sum, apply)
        change += _reattach_subtree(forest, node, cut, entering, parent, apply)
        if not apply and not change < -temperature * math.log(uniform(forest.seed)):
            return
    forest.cotree[position] = leaving


@inlined
def _sort_leaves_first(forest: Forest) -> None:
    nodes, order = forest.nodes, forest.order
    for node in nodes:
        node.visit = 0
    for node in nodes:
        if node.parent >= 0:
            nodes[node.parent].visit += 1
    placed = 0
    for index in range(len(nodes)):
        while index >= 0 and nodes[index].visit == 0:
            order[placed], placed, nodes[index].visit = index, placed + 1, -1
            index = nodes[index].parent
            if index >= 0:
                nodes[index].visit -= 1


@inlined
def _size_tree(forest: Forest, chosen: Ints) -> float:
    """Give each tree link its best size in `chosen`, and return the tree's Lagrangian cost.

    Flows and multipliers are summed up the tree, and then the heads are followed down it.
    """
    nodes, total = forest.nodes, 0.0
    for node in nodes:
        node.flow, node.multiplier_sum = node.demand, node.multiplier
    for index in forest.order:
        if nodes[index].parent >= 0:
            nodes[nodes[index].parent].flow += nodes[index].flow
            nodes[nodes[index].parent].multiplier_sum += nodes[index].multiplier_sum
    for position in range(len(nodes) - 1, -1, -1):
        index = forest.order[position]
        node = nodes[index]
        node.cost = _link_cost(forest, node.link, index, node.flow, node.multiplier_sum)
        total += node.cost + (node.multiplier * node.least_head if node.multiplier > 0 else 0.0)
        if node.parent >= 0:
            record = forest.link_table[node.link]
            size = _best_size(forest, record, node.flow, node.multiplier_sum)[0]
            chosen[node.link] = size - record.first_size
            friction = forest.sizes[size].resistance * abs(node.flow) ** forest.exponent
            node.head = (
                nodes[node.parent].head - record.fixed_loss - math.copysign(friction, node.flow)
            )
    return total


@inlined
def _update_multipliers(forest: Forest, per_metre: float, smoothing: float) -> None:
    """Move each multiplier by its node's lack of head, and a little towards their mean."""
    total, count = 0.0, 0
    for node in forest.nodes:
        if node.multiplier > 0:
            node.multiplier *= math.exp(
                min(max(per_metre * (node.least_head - node.head), -0.3), 0.3)
            )
            total, count = total + node.multiplier, count + 1
    for node in forest.nodes:
        if node.multiplier > 0:
            node.multiplier = min(
                max(node.multiplier + smoothing * (total / count - node.multiplier), 1e-20), 1e20
            )


@compiled
def sweep(
    forest: Forest,
    chosen: Ints,
    exchanges: int,
    temperature: float,
    per_metre: float,
    smoothing: float,
) -> float:
    """Try `exchanges` moves, update the multipliers, and size the tree.

    Returns the tree's Lagrangian cost, less the cost of the cheapest sizes.
    """
    for _ in range(exchanges):
        _exchange(forest, temperature)
    _sort_leaves_first(forest)
    _size_tree(forest, chosen)
    _update_multipliers(forest, per_metre, smoothing)
    return _size_tree(forest, chosen)
