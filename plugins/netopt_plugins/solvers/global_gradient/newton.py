"""One iteration of the global gradient method at fixed statuses, in one lane or in many.

It solves for corrections to the heads rather than for the heads, which keeps rounding small beside
links of almost no resistance.
"""

from netopt.kernels import CLOSED_SLOPE, Kind, Record, head_loss, inlined
from netopt.plugin import Status
from netopt_plugins.numerics.simd.lane_array import LaneArray, gather, lanes_of, vectors
from netopt_plugins.numerics.simd.vector import WIDTH, Vector, filled, select
from netopt_plugins.solvers.global_gradient.factorisation import factorise, substitute
from netopt_plugins.solvers.global_gradient.outflows import (
    advance_outflows,
    assemble_outflows,
    evaluate_outflows,
)
from netopt_plugins.solvers.global_gradient.pipe_laws import evaluate_pipes
from netopt_plugins.solvers.global_gradient.records import Nodal

_PINNING_WEIGHT = CLOSED_SLOPE
_REGULATOR_CONDUCTANCE = 1e-3 / CLOSED_SLOPE
_ROUNDING = 1e-13
_IMBALANCE = 1e-12
# A regulator's flow lags a step behind its node's need, and may miss it by this much.
_FLOW_PER_HEAD_TOLERANCE = 1e-3


@inlined
def _holds_head(link: Record) -> bool:
    """Whether the link is an active PRV or PSV, which fixes the head at one of its ends."""
    return bool(link.status == Status.ACTIVE and link.kind != Kind.FCV)


@inlined
def vector_count(net: Nodal) -> int:
    """The number of vectors that the slots in use fill."""
    return int((net.sizes[0].slots * lanes_of(net.heads) + WIDTH - 1) // WIDTH)


@inlined
def evaluate_special_links(net: Nodal) -> None:
    """Find the special links' losses and conductances. A pipe that is open has them already."""
    slots = net.slots
    for special in net.special_links[: net.sizes[0].special_links]:
        link, slot = net.links[special.link], special.slot
        if link.kind <= Kind.DARCY_PIPE and link.status != Status.CLOSED:
            continue
        special.last_flow = slots.flows[slot, 0]
        for lane in range(lanes_of(net.heads)):
            loss, slope = head_loss(link, net.curves, slots.flows[slot, lane])
            slots.losses[slot, lane], slots.conductances[slot, lane] = loss, 1 / slope
        if _holds_head(link):
            slots.losses[slot] = net.heads[slots.starts[slot]] - net.heads[slots.ends[slot]]
            slots.conductances[slot] = _REGULATOR_CONDUCTANCE


@inlined
def _find_surpluses(net: Nodal) -> None:
    """Fill the vector with each node's inflow less its outflow and its demand."""
    slots, vector = net.slots, net.vector
    for number in range(len(vectors(vector))):
        vectors(vector)[number] = -vectors(net.demands)[number]
    for slot in range(net.sizes[0].slots):
        flow = slots.flows[slot]
        vector[slots.starts[slot]] -= flow
        vector[slots.ends[slot]] += flow


@inlined
def compare_with_losses(net: Nodal, tolerance: Vector) -> Vector:
    """Find the residuals, once the losses are known. A lane is 1 where a law is not met."""
    slots, misses = net.slots, filled(0.0)
    for number in range(vector_count(net)):
        upstream, loss = gather(net.heads, slots.starts, number), vectors(slots.losses)[number]
        excess = loss - (upstream - gather(net.heads, slots.ends, number))
        vectors(slots.excesses)[number] = excess
        beyond = abs(excess) - tolerance - _ROUNDING * (abs(upstream) + abs(loss))
        # The rounding of the flow may explain the rest.
        as_flow = beyond * vectors(slots.conductances)[number]
        misses = select(as_flow <= _ROUNDING * abs(vectors(slots.flows)[number]), misses, 1.0)
    _find_surpluses(net)
    return evaluate_outflows(net, tolerance, misses)


@inlined
def update_residuals(net: Nodal, tolerance: float) -> Vector:
    """Evaluate the loss laws and continuity. A lane of the result is 1 where a law is not met."""
    evaluate_pipes(net, vector_count(net))
    evaluate_special_links(net)
    return compare_with_losses(net, tolerance)


@inlined
def greatest_surplus(net: Nodal) -> Vector:
    """The most by which flow fails to be conserved at a junction."""
    worst = abs(net.vector[0]) * 0.0
    for position in range(len(net.pattern.first_entries) - 1):
        worst = max(worst, abs(net.vector[position]))
    return worst


@inlined
def imbalance(net: Nodal, tolerance: float, surplus: Vector) -> Vector:
    """By how much the `greatest_surplus` is beyond what is allowed.

    A step conserves flow only to rounding, which a huge change of head makes large.
    """
    for regulator in net.regulators:
        if _holds_head(net.links[regulator.link]):
            not_passed_on = max(-net.slots.flows[net.slots.of_link[regulator.link]], 0.0)
            surplus -= tolerance * _FLOW_PER_HEAD_TOLERANCE + not_passed_on
    return surplus - _IMBALANCE


@inlined
def _clear(array: LaneArray) -> None:
    for number in range(len(vectors(array))):
        vectors(array)[number] = 0.0


@inlined
def balance_regulators(net: Nodal) -> None:
    """Give each active regulator the flow that balances its node."""
    slots, vector = net.slots, net.vector
    for regulator in net.regulators:
        link, slot = net.links[regulator.link], slots.of_link[regulator.link]
        if _holds_head(link):
            before, surplus = slots.flows[slot], vector[regulator.position]
            flow = slots.flows[slot] = before + (-surplus if link.kind == Kind.PRV else surplus)
            # A reverse flow is about to close the valve, and is not passed on.
            passed = max(flow, 0.0) - before
            vector[slots.starts[slot]] -= passed
            vector[slots.ends[slot]] += passed


@inlined
def assemble(net: Nodal) -> None:
    """Fill the matrix, and turn the surpluses into those that unchanged heads would give."""
    slots, vector, (diagonal, entries, pivots) = net.slots, net.vector, net.matrix
    _clear(diagonal)
    _clear(entries)
    _clear(pivots)
    for slot in range(net.sizes[0].slots):
        start, end, conductance = slots.starts[slot], slots.ends[slot], slots.conductances[slot]
        flow_too_much = slots.excesses[slot] * conductance
        diagonal[start] += conductance
        diagonal[end] += conductance
        entries[slots.entries[slot]] -= conductance
        vector[start] += flow_too_much
        vector[end] -= flow_too_much


@inlined
def pin_held_heads(net: Nodal) -> None:
    """Make the assembled equations keep each active regulator's node at its setting."""
    slots, vector, diagonal = net.slots, net.vector, net.matrix.diagonal
    for regulator in net.regulators:
        link, position = net.links[regulator.link], regulator.position
        if _holds_head(link):
            diagonal[position] += _PINNING_WEIGHT
            vector[position] += _PINNING_WEIGHT * (link.setting - net.heads[position])
            slots.conductances[slots.of_link[regulator.link]] = 0.0  # heads do not move its flow


@inlined
def _advance(net: Nodal) -> None:
    """Apply the head corrections in the vector, and the flow changes that go with them."""
    slots, vector = net.slots, net.vector
    for position in range(len(net.pattern.first_entries) - 1, len(vector)):
        vector[position] = 0.0
    for number in range(vector_count(net)):
        extra_drop = gather(vector, slots.starts, number) - gather(vector, slots.ends, number)
        missing = extra_drop - vectors(slots.excesses)[number]
        vectors(slots.flows)[number] += missing * vectors(slots.conductances)[number]
    for number in range(len(vectors(vector))):
        vectors(net.heads)[number] += vectors(vector)[number]


@inlined
def solve_and_advance(net: Nodal) -> None:
    """Solve the assembled equations, and move the heads and flows."""
    assemble_outflows(net)
    factorise(net.pattern, net.matrix, net.vector)
    substitute(net.pattern, net.matrix, net.vector)
    _advance(net)
    advance_outflows(net)


@inlined
def newton_step(net: Nodal) -> None:
    """Move the heads and flows by one step, from the residuals that were last found."""
    balance_regulators(net)
    assemble(net)
    pin_held_heads(net)
    solve_and_advance(net)
