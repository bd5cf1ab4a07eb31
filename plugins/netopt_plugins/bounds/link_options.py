"""Tables of each link's loss law, cost and limits under each option, for the lower bounds."""

import numpy as np

from netopt.kernels import Kind, Records
from netopt.plugin import Bools, Floats, Ints, Quantity, Run, Status, System
from netopt_plugins.bounds.steady_cases import SteadyCase, may_open, pump_polynomial, pump_speeds

# What a link may do under one option. It follows its loss law, unless it `throttles`: then it may
# lose any amount more. Its loss is convex above the flow `convex_from`, and rises above
# `rising_from`.
LINK_TRAITS = np.dtype(
    [
        ("cost", "f8"),  # its part of the option's cost; infinite if there is no such option
        ("is_open", "?"),
        ("may_close", "?"),
        ("throttles", "?"),
        ("pipes", "f8"),  # the number of open pipes that have this head loss
        ("most_flow", "f8"),
        ("most_loss", "f8"),
        ("convex_from", "f8"),
        ("rising_from", "f8"),
        ("lift", "f8"),  # the most head that it can add
    ]
)

_TURBULENT_REYNOLDS = 4001
# The tolerance, in metres, within which a link's status switches.
SWITCHING_HEAD = 2e-4


def owners_of(run: Run) -> Ints:
    """The index of the decided pipe that each link belongs to, or -1."""
    _, owners, links, twins = run.space.members
    owner = np.full(run.tree.graph.link_count, -1)
    owner[links], owner[twins[twins >= 0]] = owners, owners[twins >= 0]
    return owner


def _cost_parts(run: Run) -> Floats:
    """Each link's part of its option's cost, by link and option.

    A group's cost is shared by length. A duplicate's cost falls on the twin link.
    """
    space, lengths = run.space, run.tree.graph.lengths
    _, owners, links, twins = space.members
    parts = np.full((len(lengths), space.costs.shape[1]), np.inf)
    parts[:, 0] = 0
    doubles = np.zeros(space.costs.shape, bool)
    for i, options in enumerate(space.options):
        doubles[i, : len(options)] = [option.action == "duplicate" for option in options]
    whole = space.costs[owners] * (lengths[links] / space.totals(lengths)[owners])[:, None]
    nothing = np.where(np.isinf(whole), np.inf, 0.0)
    parts[links] = np.where(doubles[owners], nothing, whole)
    parts[twins[twins >= 0]] = np.where(doubles[owners], whole, nothing)[twins >= 0]
    return parts


def _greatest(case: SteadyCase, quantity: Quantity) -> Floats:
    """A column of each link's upper bound on a quantity, or infinity where it has none."""
    bounds, checks = np.full(len(case.out), np.inf), case.checks
    rows = checks[(checks["quantity"] == quantity) & (checks["scale"] < 0)]
    bounds[rows["index"]] = rows["bound"]
    return bounds[:, None]


def _take_pumps(system: System, laws: Records, traits: Records) -> None:
    """Fill in each pump's speed, its greatest lift, and the flow from which its lift falls."""
    for link in np.flatnonzero(system.is_pump & traits["is_open"][:, 0]).tolist():
        (speed,), law = pump_speeds(system, link), laws[link, 0]
        laws["setting"][link], gain = speed, law["shutoff"]
        if law["kind"] == Kind.POLYNOMIAL_PUMP:
            curve = pump_polynomial(system, link)
            roots = curve.deriv().roots().astype(complex)
            hump = float(roots.real[np.abs(roots.imag) < 1e-12].max(initial=0.0))
            traits["rising_from"][link], gain = speed * hump, float(curve(hump))
        elif law["kind"] == Kind.SEGMENTED_PUMP:  # its first segment extends to no flow
            (q1, h1), (q2, h2) = system.curves[law["curve_start"] :][:2]
            gain = h1 - q1 * (h2 - h1) / (q2 - q1)
        traits["lift"][link] = speed**2 * gain + SWITCHING_HEAD


def _take_valves(laws: Records, throttles: Bools) -> None:
    """Give each throttling valve the law of a fully open one, which is the least it can lose."""
    laws["kind"][throttles], laws["setting"][throttles] = Kind.PRV, np.nan
    laws["minor_resistance"][throttles] = 0


def link_tables(run: Run, case: SteadyCase) -> tuple[Records, Records]:
    """The loss laws and the `LINK_TRAITS` in one case, each by link and option."""
    space, system, links = run.space, case.system, case.system.links
    laws = np.zeros((len(links), space.costs.shape[1]), links.dtype)
    for j in range(laws.shape[1]):
        laws[:, j] = system.fitted_links(space.pipework(np.minimum(j, space.largest)))
    laws["status"] = Status.OPEN
    kinds, controlled = links["kind"], np.isin(np.arange(len(links)), system.controls["link"])
    regulates = np.isin(kinds, (Kind.PRV, Kind.PSV, Kind.FCV)) & ~np.isnan(links["setting"])
    throttles = regulates | (controlled & (kinds >= Kind.PRV))
    one_way = links["no_forward"] | links["no_backward"]
    is_built = ~system.is_pipe[:, None] | (laws["diameter"] > 0)
    traits = np.zeros(laws.shape, LINK_TRAITS)
    traits["cost"] = _cost_parts(run)
    traits["is_open"] = is_built & (may_open(system) & ~case.out)[:, None]
    traits["may_close"] = ~traits["is_open"] | (controlled | throttles | one_way)[:, None]
    traits["may_close"] |= system.is_pump[:, None]
    traits["throttles"], traits["pipes"] = throttles[:, None], system.is_pipe[:, None]
    areas = np.maximum(np.pi / 4 * laws["diameter"] ** 2, 1e-30)
    fastest = _greatest(case, Quantity.VELOCITY) * areas
    traits["most_flow"] = np.minimum(fastest, _greatest(case, Quantity.FLOW))
    traits["most_loss"] = _greatest(case, Quantity.LOSS)
    turbulent = _TURBULENT_REYNOLDS * np.pi / 4 * laws["diameter"] * laws["viscosity"]
    bends_up = (kinds >= Kind.PRV) | ((kinds <= Kind.EMITTER) & (links["flow_exponent"] >= 1))
    traits["convex_from"] = np.where(bends_up[:, None], turbulent, np.inf)
    _take_pumps(system, laws, traits)
    _take_valves(laws, throttles)
    return laws, traits
