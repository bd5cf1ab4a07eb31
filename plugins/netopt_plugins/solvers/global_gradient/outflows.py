"""Leaks and pressure-driven demands in the `global-gradient` solver, on vectors of nodes.

Their links end at fixed heads, so each only adds to its junction's own equation. Their laws are
flat or vertical in places, where a tangent leads Newton's method astray. So a step follows the
chord between two points of the law: that of the last flow, and that of the last pressure.
"""

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Records, inlined
from netopt.plugin import Floats, Status
from netopt_plugins.numerics.simd.lane_array import vectors
from netopt_plugins.numerics.simd.powers import exp2, log2
from netopt_plugins.numerics.simd.vector import Vector, select, sqrt
from netopt_plugins.solvers.global_gradient.records import Nodal

_TINY = 1e-100
# Points nearer than this share give a chord with too few digits.
_SHORTEST_CHORD = 1e-7
_ROUNDING = 1e-13
# In m above the required pressure.
_STARTING_PRESSURE = 20.0


@inlined
def _vector_count(net: Nodal) -> int:
    law = net.outflows.law[0]
    return len(vectors(net.heads)) if law.has_leaks or law.is_pressure_driven else 0


@inlined
def _pressures(net: Nodal, number: int) -> Vector:
    return vectors(net.heads)[number] - vectors(net.outflows.grounds)[number]


@inlined
def _power(x: Vector, exponent: float) -> Vector:
    """For x from 0 to 1."""
    if exponent == 0.5:
        return sqrt(x)
    if exponent == 2:
        return x * x
    return select(x < 1, select(x > 0, exp2(exponent * log2(x)), 0.0), 1.0)


@inlined
def _ratios(net: Nodal, number: int) -> Vector:
    """The pressures, on a scale from 0 at the minimum to 1 at the required one."""
    law = net.outflows.law[0]
    return (_pressures(net, number) - law.minimum) * (1 / law.span)


@inlined
def _share_served(net: Nodal, ratio: Vector) -> Vector:
    return _power(min(max(ratio, 0.0), 1.0), net.outflows.law[0].exponent)


@inlined
def _evaluate_demands(net: Nodal, number: int) -> Vector:
    """Draw the chords of the demands. Return by how much each pressure is off its law."""
    outflows, law = net.outflows, net.outflows.law[0]
    demand = max(vectors(net.demands)[number], 0.0)
    share, ratio = vectors(outflows.shares)[number], _ratios(net, number)
    on_law = select(share > 0, _power(share, 1 / law.exponent), min(ratio, 0.0))
    on_law = select(share < 1, on_law, max(ratio, 1.0))
    gap = ratio - on_law
    tangent = select(min(share, ratio) < 1, law.exponent * share, 0.0)
    is_long = abs(gap) > _SHORTEST_CHORD * abs(on_law)
    rise = select(is_long, _share_served(net, ratio) - share, tangent)
    slope = rise / select(is_long, gap, max(on_law, _TINY))
    vectors(outflows.share_slopes)[number] = slope * (1 / law.span)
    vectors(outflows.share_changes)[number] = slope * gap
    vectors(net.vector)[number] += demand * (1 - share)
    return select(demand > 0, abs(gap) * law.span, 0.0)


@inlined
def _evaluate_leaks(net: Nodal, number: int) -> Vector:
    """Draw the chords of the leaks, which pass a·s + b·s³ at the pressure s². As above."""
    outflows, pressure = net.outflows, _pressures(net, number)
    a, b = vectors(outflows.areas)[number], vectors(outflows.expansions)[number]
    last, root = vectors(outflows.roots)[number], sqrt(max(pressure, 0.0))
    flow = last * (a + b * last * last)
    gap = pressure - select(last > 0, last * last, min(pressure, 0.0))
    rise = select(pressure > 0, a + b * (root * root + root * last + last * last), flow)
    slope = rise / select(pressure > 0, root + last, max(-gap, _TINY))
    vectors(outflows.leak_slopes)[number] = slope
    vectors(outflows.leak_changes)[number] = slope * gap
    vectors(net.vector)[number] -= flow
    return select(a + b > 0, abs(gap), 0.0)


@inlined
def evaluate_outflows(net: Nodal, tolerance: float, misses: Vector) -> Vector:
    """Take the outflows from the surpluses, and set `misses` to 1 where a law is not met."""
    law = net.outflows.law[0]
    for number in range(_vector_count(net)):
        allowed = tolerance + _ROUNDING * abs(vectors(net.heads)[number])
        if law.is_pressure_driven:
            misses = select(_evaluate_demands(net, number) <= allowed, misses, 1.0)
        if law.has_leaks:
            misses = select(_evaluate_leaks(net, number) <= allowed, misses, 1.0)
    return misses


@inlined
def assemble_outflows(net: Nodal) -> None:
    """Add the chords to the matrix and to the surpluses."""
    outflows = net.outflows
    for number in range(_vector_count(net)):
        demand = max(vectors(net.demands)[number], 0.0)
        slope = demand * vectors(outflows.share_slopes)[number]
        change = demand * vectors(outflows.share_changes)[number]
        vectors(net.matrix.diagonal)[number] += slope + vectors(outflows.leak_slopes)[number]
        vectors(net.vector)[number] -= change + vectors(outflows.leak_changes)[number]


@inlined
def _advance_leaks(net: Nodal, number: int) -> None:
    outflows = net.outflows
    a, b = vectors(outflows.areas)[number], vectors(outflows.expansions)[number]
    root = vectors(outflows.roots)[number]
    flow = root * (a + b * root * root) + vectors(outflows.leak_changes)[number]
    flow += vectors(outflows.leak_slopes)[number] * vectors(net.vector)[number]
    # The root of the new flow is near that of the new pressure, and so takes few Newton steps.
    root = max(root, sqrt(max(_pressures(net, number), 0.0)))
    for _ in range(2):
        root -= (root * (a + b * root * root) - flow) / max(a + 3 * b * root * root, _TINY)
    vectors(outflows.roots)[number] = select(flow > 0, root, 0.0)


@inlined
def advance_outflows(net: Nodal) -> None:
    """Move along the chords, once the heads have had the corrections in the vector."""
    outflows, law = net.outflows, net.outflows.law[0]
    for number in range(_vector_count(net)):
        if law.is_pressure_driven:
            share = vectors(outflows.shares)[number] + vectors(outflows.share_changes)[number]
            share += vectors(outflows.share_slopes)[number] * vectors(net.vector)[number]
            vectors(outflows.shares)[number] = min(max(share, 0.0), 1.0)
        if law.has_leaks:
            _advance_leaks(net, number)


@inlined
def start_outflows(net: Nodal, cold: bool) -> None:
    """Give the outflows the flows of the heads. A cold start takes all demands to be met."""
    outflows, law = net.outflows, net.outflows.law[0]
    for position in range(len(net.pattern.first_entries) - 1 if cold and _vector_count(net) else 0):
        enough = law.minimum + law.span + _STARTING_PRESSURE
        net.heads[position] = outflows.grounds[position] + enough
    for number in range(_vector_count(net)):
        if law.is_pressure_driven:
            vectors(outflows.shares)[number] = _share_served(net, _ratios(net, number))
        vectors(outflows.roots)[number] = sqrt(max(_pressures(net, number), 0.0))


@inlined
def take_demand_law(net: Nodal, links: Records) -> None:
    """Take the law of the demands from the last link, if that is an open shortfall."""
    law, last = net.outflows.law[0], links[len(links) - 1]
    law.is_pressure_driven = law.first_shortfall < len(links) and not last.shut
    if law.is_pressure_driven:
        law.minimum, law.span, law.exponent = last.shutoff, last.resistance, 1 / last.flow_exponent
        return
    for number in range(_vector_count(net)):
        vectors(net.outflows.share_slopes)[number] = 0.0
        vectors(net.outflows.share_changes)[number] = 0.0


@inlined
def size_leak(net: Nodal, leak: int, area: Vector, expansion: Vector) -> None:
    """Size one of the leaks, with floats or with a number for each lane."""
    outflows, position = net.outflows, net.outflows.leak_positions[leak]
    outflows.areas[position] = outflows.law[0].orifice_flow * area
    outflows.expansions[position] = outflows.law[0].orifice_flow * expansion


@inlined
def write_outflows(
    net: Nodal,
    lane: int,
    fixed_heads: Floats,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
) -> None:
    """Write one lane's leaks and shortfalls, and their outlets, into a state."""
    outflows, law = net.outflows, net.outflows.law[0]
    for node in range(len(net.pattern.positions), len(heads)):
        heads[node] = fixed_heads[node]
    for leak in range(len(outflows.leak_positions)):
        own, k = outflows.leak_positions[leak], len(net.links) + leak
        root = outflows.roots[own, lane]
        flows[k] = root * (outflows.areas[own, lane] + outflows.expansions[own, lane] * root**2)
        status[k] = Status.OPEN.value
    for k in range(law.first_shortfall, len(flows)):
        own = net.pattern.positions[k - law.first_shortfall]
        lacking = max(net.demands[own, lane], 0.0) * (outflows.shares[own, lane] - 1)
        flows[k], status[k] = lacking if law.is_pressure_driven else 0.0, law.is_pressure_driven
