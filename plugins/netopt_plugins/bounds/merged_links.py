"""Merges parallel pipes into single edges, and bounds the heads and flows of one steady case.

An *edge* is a link, or several plain pipes of one power law between the same two nodes. Its
conductance is the sum of theirs. Both lower bounds work on edges.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from netopt.kernels import CLOSED_SLOPE, Kind, Records
from netopt.plugin import Floats, Ints, Quantity, Run, System
from netopt_plugins.bounds.laws import SPARE_FLOW, most_flows
from netopt_plugins.bounds.link_options import link_tables, owners_of
from netopt_plugins.bounds.steady_cases import SteadyCase

# What may run back through a check valve before it closes.
_SWITCHING_FLOW = 3e-6
# The head across a closed link, where nothing limits it, is taken to be less than this.
_GREATEST_SPAN = 1e4


class MergedNetwork(NamedTuple):
    """One steady case as arrays of edges and nodes, with parallel pipes merged.

    `laws` and `traits` go by edge and option, and `capacities` also by direction: 0 is forwards and
    1 backwards. A capacity of -1 means that water cannot flow that way. `owners` has each edge's
    decided pipe, or -1.

    Node i must have the head `needed[i]`, and its head lies from `lowest[i]` to `highest[i]`. It
    draws `demands[i]`, plus or minus `seepage[i]`, which closed links pass. `weights` are the
    objective's k1 for head loss and k2 for pumping.
    """

    starts: Ints
    ends: Ints
    owners: Ints
    lengths: Floats
    laws: Records
    traits: Records
    capacities: Floats
    curves: Floats
    junctions: int
    demands: Floats
    seepage: Floats
    needed: Floats
    lowest: Floats
    highest: Floats
    weights: tuple[float, float]

    @property
    def greatest_drops(self) -> Floats:
        """The most head that each edge can lose, by edge and direction."""
        high, low, starts, ends = self.highest, self.lowest, self.starts, self.ends
        return np.column_stack([high[starts] - low[ends], high[ends] - low[starts]])


def _parallel_pipes(case: SteadyCase, owners: Ints, traits: Records) -> list[list[int]]:
    """The sets of plain parallel pipes to merge. At most one decided pipe sizes each set."""
    links, graph = case.system.links, case.system.graph
    switches = (traits["may_close"] & traits["is_open"]).any(axis=1)
    switches |= links["no_forward"] | links["no_backward"]
    plain = (links["kind"] == Kind.POWER_PIPE) & (links["minor_loss"] == 0) & ~switches
    between = defaultdict(list)
    for link in sorted(np.flatnonzero(plain).tolist(), key=lambda link: -owners[link]):
        between[frozenset((graph.starts[link], graph.ends[link]))].append(link)
    sets = ([k for k in own if owners[k] in (owners[own[0]], -1)] for own in between.values())
    return [own for own in sets if len(own) > 1]


def _merge(links: list[int], owners: Ints, laws: Records, traits: Records) -> None:
    """Change the first link's law and traits to those of all the links, and close the others."""
    own, first, power = traits[links], links[0], laws["flow_exponent"][links[0], 0]
    is_open = own["is_open"]
    carries = np.where(is_open, laws["resistance"][links], np.inf) ** (-1 / power)
    total = np.maximum(carries.sum(axis=0), 1e-30)
    fastest = np.where(is_open, own["most_flow"] * total / np.maximum(carries, 1e-30), np.inf)
    laws["resistance"][first], merged = total**-power, traits[first]
    merged["cost"] = own["cost"][owners[links] == owners[first]].sum(axis=0)
    merged["is_open"], merged["pipes"] = is_open.any(axis=0), is_open.sum(axis=0)
    merged["may_close"], merged["most_flow"] = ~merged["is_open"], fastest.min(axis=0)
    merged["most_loss"] = np.where(is_open, own["most_loss"], np.inf).min(axis=0)
    traits["is_open"][links[1:]] = False


def _held_heads(system: System, kind: Kind) -> Floats:
    """The heads at which the PRVs, or the PSVs, may hold a junction.

    A junction without flow may be held at such a setting, however high or low that is.
    """
    is_one, controls = system.links["kind"] == kind, system.controls
    heads = np.append(
        system.links["setting"][is_one], controls["setting"][is_one[controls["link"]]]
    )
    return np.asarray(heads[~np.isnan(heads)], float)


def _head_ranges(case: SteadyCase, lift: float) -> tuple[Floats, Floats, Floats]:
    """Each node's needed head, and the least and the greatest head that it can have.

    Heads lie within those of the sources, the needed heads and the valves' settings, widened by
    `lift`, the sum of all pumps' lifts.
    """
    system, checks, first = case.system, case.checks, case.system.graph.junction_count
    needed, fixed = np.full(len(system.demands), -np.inf), system.fixed_heads[first:]
    floors = checks[checks["needs_head"]]
    tops = checks[(checks["quantity"] == Quantity.HEAD) & (checks["scale"] < 0)]
    np.maximum.at(needed, floors["index"], floors["bound"])
    bottom = np.concatenate(
        [fixed, needed[system.demands > 0], _held_heads(system, Kind.PRV)]
    ).min()
    top = np.append(fixed, _held_heads(system, Kind.PSV)).max()
    lowest, highest = np.maximum(needed, bottom - lift), np.full(len(needed), top + lift)
    np.minimum.at(highest, tops["index"], tops["bound"])
    lowest[first:] = highest[first:] = fixed
    return needed, lowest, highest


def _seepage(case: SteadyCase, laws: Records, traits: Records, span: float) -> Floats:
    """The most flow that closed links and stalling pumps may pass at each node."""
    system, graph = case.system, case.system.graph
    flows = traits["may_close"].any(axis=1) * min(span, _GREATEST_SPAN) / CLOSED_SLOPE
    flows += (traits["may_close"] & traits["is_open"]).any(axis=1) * _SWITCHING_FLOW
    pumps = np.flatnonzero(system.is_pump & traits["is_open"][:, 0])
    stalling = pumps[laws["kind"][pumps, 0] != Kind.POLYNOMIAL_PUMP]
    lifts = traits["lift"][stalling, 0]
    flows[stalling] += most_flows(laws[stalling, 0], system.curves, lifts, 0 * lifts, -1.0)
    at_ends = (np.bincount(ends, flows, graph.node_count) for ends in (graph.starts, graph.ends))
    return np.asarray(sum(at_ends), float)


def _capacities(network: MergedNetwork) -> Floats:
    """The greatest flow by edge, option and direction, or -1 where water cannot flow that way."""
    laws, traits = network.laws, network.traits
    is_pump = traits["lift"] > 0
    barred = (laws["no_forward"], laws["no_backward"] | is_pump)
    directions = []
    for direction, greatest_drop in enumerate(network.greatest_drops.T):
        losses = np.minimum(greatest_drop[:, None], traits["most_loss"])
        flows = most_flows(laws, network.curves, losses, traits["rising_from"])
        passes = traits["is_open"] & ~barred[direction] & (losses >= -traits["lift"])
        directions.append(
            np.where(passes, np.minimum(flows, traits["most_flow"]) + SPARE_FLOW, -1.0)
        )
    return np.stack(directions, axis=-1)


def merged_network(run: Run, case: SteadyCase) -> MergedNetwork:
    """Build the edges of one steady case, with the ranges of its heads and flows."""
    system, graph, owners = case.system, case.system.graph, owners_of(run)
    laws, traits = link_tables(run, case)
    needed, lowest, highest = _head_ranges(case, float(traits["lift"][:, 0].sum()))
    seepage = _seepage(case, laws, traits, highest.max() - lowest.min())
    kept = traits["is_open"].any(axis=1) | (owners >= 0)
    for links in _parallel_pipes(case, owners, traits):
        _merge(links, owners, laws, traits)
        kept[links] = np.arange(len(links)) == 0
    network = MergedNetwork(
        graph.starts[kept],
        graph.ends[kept],
        owners[kept],
        graph.lengths[kept],
        laws[kept],
        traits[kept],
        np.empty(0),
        system.curves.copy(),
        graph.junction_count,
        system.demands,
        seepage,
        needed,
        lowest,
        highest,
        (case.head_loss_weight, case.pumping_weight),
    )
    return network._replace(capacities=_capacities(network))
