"""Finds and counts the cases of a loading: its fires, its outages or its time steps."""

import math

from netopt.evaluation.cases.case import Cases
from netopt.evaluation.cases.fires_and_outages import Fires, Outages
from netopt.evaluation.cases.period.time_loop import Period, with_all_commands
from netopt.hydraulics.system import System
from netopt.interfaces.solver import HydraulicSolver
from netopt.model import Loading, Problem
from netopt.model.loading_start import hydrants_of, outages_of
from netopt.model.schedule import step_count


def cases_of(problem: Problem, loading: Loading, system: System, solver: HydraulicSolver) -> Cases:
    """The object that solves the cases of this loading, which must have many."""
    if loading.fire_flow is not None:
        hydrants = hydrants_of(problem.network, loading, problem.limits_in(loading))
        return Fires(
            system, solver, {h: loading.fire_flow_at.get(h, loading.fire_flow) for h in hydrants}
        )
    if loading.outages:
        return Outages(system, solver, outages_of(problem.network, loading))
    return Period(system, solver, loading)


def case_count(problem: Problem, loading: Loading, sustained_hours: float = math.inf) -> int:
    """How many solves a loading counts as: its fires, its outages, its regular steps, or 1.

    Of a sustained loading, only the first `sustained_hours` count.
    """
    network = problem.network
    if loading.fire_flow is not None:
        return len(hydrants_of(network, loading, problem.limits_in(loading)))
    if loading.outages:
        return len(outages_of(network, loading))
    if loading.hours is None:
        return 1
    hours = min(loading.hours, sustained_hours) if loading.sustained else loading.hours
    return step_count(network.schedule, hours)


def system_to_choose_solver_by(loading: Loading, system: System) -> System:
    """A system with every feature that a solver will meet in any case of the loading."""
    return system if loading.hours is None else with_all_commands(system, loading)
