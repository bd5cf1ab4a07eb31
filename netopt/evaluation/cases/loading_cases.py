"""Chooses what solves the cases of a loading."""

from netopt.evaluation.cases.case import Cases
from netopt.evaluation.cases.case_sets import CaseSet
from netopt.evaluation.cases.during import During
from netopt.evaluation.cases.incidents import Fires, Incidents, Outages
from netopt.evaluation.cases.period.time_loop import Period, with_all_commands
from netopt.evaluation.cases.steady_cases import SteadyCases
from netopt.hydraulics.system import System
from netopt.interfaces.solver import HydraulicSolver
from netopt.model import Loading


def cases_of(
    cases: CaseSet, system: System, solver: HydraulicSolver, fires: Fires | None = None
) -> Cases:
    """The object that solves this set of cases. By default, with the loading's own fires."""
    loading = cases.loading
    if fires is None and loading.fire_flow is not None:
        fires = Fires(system, loading, cases.places)
    if loading.hours is not None:
        return Period(system, solver, loading, fires)
    incidents = fires or (Outages(system, cases.places) if loading.outages else Incidents())
    if loading.during:
        return During(system, solver, cases, incidents)
    return SteadyCases(system, solver, loading, incidents)


def period_in(cases: Cases) -> Period | None:
    """The simulation that these cases are, or that they come during."""
    return (
        cases.period if isinstance(cases, During) else cases if isinstance(cases, Period) else None
    )


def system_to_choose_solver_by(loading: Loading, system: System) -> System:
    """A system with every feature that a solver will meet in any case of the loading."""
    is_timed = loading.hours is not None or loading.during
    return with_all_commands(system, loading) if is_timed else system
