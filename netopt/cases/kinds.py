"""Which cases a loading stands for."""

from netopt.cases.case import Cases
from netopt.cases.incidents import Fires, Outages
from netopt.cases.period.runner import Period, at_its_most_demanding
from netopt.hydraulics.solver_contract import HydraulicSolver
from netopt.hydraulics.system import System
from netopt.model import Loading, Problem
from netopt.model.loading_start import hydrants_of, outages_of


def cases_of(problem: Problem, loading: Loading, system: System, solver: HydraulicSolver) -> Cases:
    if loading.fire_flow is not None:
        hydrants = hydrants_of(problem.network, loading, problem.limits_in(loading))
        return Fires(
            system, solver, {h: loading.fire_flow_at.get(h, loading.fire_flow) for h in hydrants}
        )
    if loading.outages:
        return Outages(system, solver, outages_of(problem.network, loading))
    return Period(system, solver, loading)


def system_to_judge_by(loading: Loading, system: System) -> System:
    """What a solver must be able to take, if it is to take the whole loading."""
    return system if loading.hours is None else at_its_most_demanding(system, loading)
