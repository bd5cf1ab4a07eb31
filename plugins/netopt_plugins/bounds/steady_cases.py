"""Chooses the steady cases that a lower bound uses, and says when no bound applies.

Dropping a case or easing a limit can only lower a bound, so the bound stays valid.
"""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from netopt.kernels import Kind, Records
from netopt.plugin import Bools, Case, CaseGroup, Floats, Quantity, Run, System
from netopt_plugins.common.features import has_priced_measure
from netopt_plugins.common.running_costs import running_weights

_CASES_PER_LOADING = 2
# Another program may accept a design that violates a limit by this much, in the file's own units.
_TOLERANCE = 2e-4
_TOLERANCE_IN_A_PERIOD = 0.011


class SteadyCase(NamedTuple):
    """One steady case for a lower bound, with limits that every feasible design meets.

    The bounds in `checks` are eased by the tolerance. `out` marks the links that are out of
    service.
    """

    loading: int
    system: System
    out: Bools
    checks: Records
    head_loss_weight: float
    pumping_weight: float


def tolerances(run: Run) -> Floats:
    """How far each row of `run.constraints` may be violated and still be accepted, in SI units."""
    units, checks, graph = run.problem.network.units, run.constraints, run.tree.graph
    sizes = np.full(len(Quantity), max(units.length.size, units.pressure.size))
    sizes[Quantity.VELOCITY] = units.velocity.size
    sizes[Quantity.FLOW] = units.flow.size
    sizes[Quantity.LOSS] = graph.lengths.max(initial=1) / 1000
    is_own = checks["quantity"] == Quantity.OWN
    by_row = np.where(is_own, 1 / np.abs(checks["scale"]), sizes[checks["quantity"]])
    in_period = np.array([loading.hours is not None for loading in run.problem.loadings])
    slack = np.where(in_period, _TOLERANCE_IN_A_PERIOD, _TOLERANCE)
    return np.asarray(by_row * slack[checks["loading"]])


def pump_polynomial(system: System, link: int) -> np.polynomial.Polynomial:
    """A polynomial pump's head gain as a function of its flow."""
    record = system.links[link]
    return np.polynomial.Polynomial(system.curves[record["curve_start"] : record["curve_stop"], 1])


def pump_speeds(system: System, link: int) -> set[float]:
    """Every speed at which a pump may run: its own, and those that pressure controls set."""
    settings = np.append(system.controls["setting"], system.links["setting"][link])
    runs = (system.controls["link"] == link) & ~system.controls["shut"]
    return set(settings[np.append(runs, not system.links["shut"][link])].tolist())


def may_open(system: System) -> Bools:
    """Whether each link is not shut, or has a pressure control that can open it."""
    usable = ~system.links["shut"]
    usable[system.controls["link"][~system.controls["shut"]]] = True
    return np.asarray(usable)


def _why_no_bound_on(system: System) -> str | None:
    """The reason why the heads of this system cannot be bounded, or None."""
    kinds, usable = system.links["kind"], may_open(system)
    if (system.demands < 0).any():
        return "a junction has a negative demand, so the heads have no upper limit"
    if (usable & (kinds == Kind.POWER_PUMP)).any():
        return "the lift of a constant-power pump has no upper limit"
    if (usable & np.isin(kinds, (Kind.PBV, Kind.GPV))).any():
        return "the network has a PBV or a GPV, and such a valve may add head"
    for link in np.flatnonzero(usable & system.is_pump).tolist():
        if len(pump_speeds(system, link)) > 1:
            return "a pressure control changes a pump's speed"
        if kinds[link] == Kind.POLYNOMIAL_PUMP:
            terms = pump_polynomial(system, link).trim().coef.astype(float)
            if (terms[2:] > 0).any() or terms[-1] >= 0:
                return "a pump's polynomial curve is not concave, or does not fall at high flows"
    return None


def why_no_bound(run: Run) -> str | None:
    """The reason why neither lower bound applies to this problem, or None if they do."""
    if has_priced_measure(run):
        return "the cost includes a priced measure or term, whose least value is not known"
    if run.problem.running_costs_may_be_negative:
        return "a price of energy is negative, and the most that pumping can earn is not known"
    if any(run.problem.limits_in(loading).may_be_cut_off for loading in run.problem.loadings):
        return "some demands may be cut off, so the flows that the pipes must carry are not known"
    return next(filter(None, map(_why_no_bound_on, run.systems)), None)


class _CasePicker:
    """Picks the cases to keep: a period's first step, and the tightest fires and outages.

    Tightness is judged on the best design so far or, if there is none, on the largest.
    """

    def __init__(self, run: Run) -> None:
        self._run, space = run, run.space
        self._pipework = space.pipework(run.best.design if run.best else space.largest)
        options = (np.minimum(j, space.largest) for j in range(space.costs.shape[1]))
        self._is_built = np.all(
            [space.pipework(design).diameters > 0 for design in options], axis=0
        )
        self.picked: list[list[Case]] = [[] for _ in run.systems]
        # Later steps, and incidents at later hours, start from tank levels that the design decides.
        starts = [
            CaseGroup(n, hours=0, at_hour=0)
            for n, loading in enumerate(run.problem.loadings)
            if loading.has_cases
        ]
        run.solve(self._pipework, watch=self._consider, cases=starts)

    def out(self, case: Case) -> Bools:
        """Whether each link is out of service in the case."""
        return np.asarray(case.pipework.diameters != self._pipework.diameters)

    def _consider(self, case: Case) -> None:
        own, loading = self.picked[case.loading], self._run.problem.loadings[case.loading]
        if loading.outages and self._may_cut_off(case):
            return
        own.append(case)
        own.sort(key=lambda kept: kept.margins.min(initial=np.inf))
        del own[_CASES_PER_LOADING:]

    def _may_cut_off(self, case: Case) -> bool:
        """Whether an outage may cut a junction off, so that its demands depend on the design."""
        system, out = self._run.systems[case.loading], self.out(case)
        usable = ~system.is_pipe | (self._is_built & ~system.links["shut"] & ~out)
        return not out.any() or bool(system.graph.cut_off(usable).any())


def steady_cases(run: Run) -> list[SteadyCase]:
    """The cases that a bound uses: each plain loading, and a few cases of every other one."""
    eased = run.constraints.copy()
    eased["bound"] -= np.sign(eased["scale"]) * tolerances(run)
    loadings, cases = run.problem.loadings, []
    picker = _CasePicker(run) if any(loading.has_cases for loading in loadings) else None
    for position, (loading, system) in enumerate(zip(loadings, run.systems, strict=True)):
        checks = eased[eased["loading"] == position]
        if not (picker and loading.has_cases):
            nothing = np.zeros(len(system.links), bool)
            cases.append(
                SteadyCase(position, system, nothing, checks, *running_weights(run, position))
            )
            continue
        for case in picker.picked[position]:
            own = (
                system if loading.is_period else evolve(system, demands=case.system.demands.copy())
            )
            holding = checks[np.isfinite(case.margins)]
            cases.append(SteadyCase(position, own, picker.out(case), holding, 0.0, 0.0))
    return cases


def cost_above_all_designs(run: Run) -> float:
    """A cost above that of every design, without the fixed cost.

    A lower bound above it proves that no design is feasible. It is infinite with running costs.
    """
    dearest = np.where(np.isfinite(run.space.costs), run.space.costs, 0).max(axis=1).sum()
    return np.inf if run.problem.has_running_costs else 1.001 * float(dearest) + 1
