"""The report's fire-flow table: what each hydrant must give and can give, before and after."""

import math
from collections.abc import Iterable

from attrs import evolve

from netopt.engine.budget import deadline, seconds_for_report
from netopt.engine.telling_cases import has_too_many_hours
from netopt.errors import SolveError
from netopt.evaluation.fire_flows import MOST_TIMES_NEEDED, FireFlow, FireFlows
from netopt.model import Loading, Objective
from netopt.model.case_names import parts_of
from netopt.model.hydraulic_results import CaseSummary, Envelope
from netopt.model.loading_start import period_of
from netopt.model.schedule import HOUR, time_text
from netopt.model.units import Unit
from netopt.report.as_it_runs import AFTER, judges_before_and_after
from netopt.report.design_data import DesignData
from netopt.report.listing import Listing
from netopt.report.wording import engineering

_MOST_HYDRANTS = 300
_NOTE = (
    "The available flow is the most that leaves every junction its least pressure. Other limits,"
    " such as on velocity, are left aside."
)


def _tightest_first(envelope: Envelope) -> list[CaseSummary]:
    return sorted(envelope.cases, key=lambda case: case.lowest.spare if case.lowest else math.inf)


def _cells(found: FireFlow, unit: Unit) -> list[str]:
    is_ample = found.available >= MOST_TIMES_NEEDED * found.needed
    flow = "over " * is_ample + engineering(unit.from_si(found.available))
    flow += " (short)" * (found.available < found.needed)
    return [flow, *([] if found.hour is None else [time_text(found.hour * HOUR)])]


def fire_flow_listing(data: DesignData, loading: Loading, envelope: Envelope) -> Listing:
    """The table for the tightest hydrants. It has only a note if they cannot be solved in time."""
    shown, unit = _tightest_first(envelope)[:_MOST_HYDRANTS], data.network.units.flow
    hydrants = [case.at or "" for case in shown]
    period = period_of(loading, data.problem.loadings)
    loadings = [evolve(loading, hydrants=hydrants, from_multiplier=None), *filter(None, [period])]
    check = deadline(3 * seconds_for_report(data.outcome.time_limit), "there was no time for it")
    title, note, sides = "Fire flows", _NOTE, dict[str, dict[str, FireFlow]]()
    for side, judge in reversed(judges_before_and_after(data, loadings, Objective()).items()):
        hours: Iterable[int | None] = [None]
        if side == AFTER or has_too_many_hours(judge.problem, judge.problem.case_sets[0]):
            hours = sorted({round(parts_of(case.name).hour) for case in shown})
        try:
            sides = {side: FireFlows(judge, 0, check).by_hydrant(hours)} | sides
        except SolveError as failure:
            note += f" The flows {side} the works are not known: {failure}."
    if len(shown) < len(envelope.cases):
        note += f" These are the {len(shown)} tightest of {len(envelope.cases):,} hydrants."
    header = ["Hydrant", f"Needed ({unit.label})"]
    for side in sides:
        header += [f"Available {side}", *([f"Worst hour {side}"] if period else [])]
    rows = [
        [
            hydrant,
            engineering(unit.from_si(loading.fire_flow_at.get(hydrant, loading.fire_flow or 0))),
            *(cell for flows in sides.values() for cell in _cells(flows[hydrant], unit)),
        ]
        for hydrant in hydrants
    ]
    return Listing(title, header, rows, 1, note)
