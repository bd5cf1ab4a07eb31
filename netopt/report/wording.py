"""Puts a result into words, in the user's units, for both the report and the terminal."""

import math
from collections.abc import Iterable, Iterator

from netopt.errors import some_of
from netopt.model import Units
from netopt.model.case_names import parts_of
from netopt.model.credit import found_by
from netopt.model.hydraulic_results import Audited, Margin, Shortage, wording_for
from netopt.model.outcome import GIVEN, FrontTable, Outcome, PhaseSummary, Proof
from netopt.model.requirements import WEEK_HOURS
from netopt.model.terms.wording import unit_of
from netopt.model.units import Unit

_USELESS_GAP = 0.99
_STATUSES = {
    "optimal": "proved to be the cheapest design",
    "feasible": "every limit is met",
    "infeasible": "it is proved that no design can meet every limit",
    "not-found": "no design that meets every limit was found, but one may exist",
}
_MOST_AUDITS_TOLD = _MOST_SHORTAGES_TOLD = 4
_MOST_NAMED = 8
_STOPS = {
    "time-limit": "stopped at the time limit",
    "evaluation-limit": "stopped at the limit of solves",
    "interrupt": "interrupted",
    "error": "stopped by an error",
}


def number(value: float | None, decimals: int = 2) -> str:
    """Format a number with thousands separators, or a dash for None."""
    if value is None:
        return "–"
    return f"{value:.3g}" if abs(value) >= 1e15 else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def measured(value: float | None) -> str:
    """Format the value of a measure, with fewer decimals the larger it is."""
    size = abs(value or 0)
    return number(value, 4 if size < 10 else 2 if size < 1e4 else 0)


def engineering(value: float) -> str:
    """Format a number to three significant digits, with thousands separators."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded + 0.0:.3g}"


def money(value: float | None, currency: str = "") -> str:
    return f"{number(value)} {currency}".strip()


def status_text(outcome: Outcome) -> str:
    """Say in words what a result's status means."""
    meaning = _STATUSES[outcome.status]
    if outcome.status == "optimal" and outcome.lower_bound is None:  # it has a goal
        meaning = "proved to be the best design"
    if outcome.method == GIVEN and not outcome.feasible:
        meaning = "this design does not meet every limit"
    if outcome.feasible and outcome.audits:
        cases = sum(own.cases - 1 for own in outcome.audits.values()) + len(outcome.loadings)
        is_sampled = any(own.is_sampled for own in outcome.audits.values())
        meaning += f", in all {cases:,} cases" + (" that were tried" if is_sampled else "")
    elif outcome.feasible and outcome.envelopes:  # a result of an earlier release
        cases = sum(len(envelope.cases) - 1 for envelope in outcome.envelopes.values())
        meaning += f", in all {cases + len(outcome.loadings):,} cases"
    if outcome.feasible and outcome.shortages:
        meaning += ", but customers lose water"
    elif outcome.feasible and outcome.warnings:
        meaning += f", but see the {'warning' if len(outcome.warnings) == 1 else 'warnings'}"
    return f"{meaning}: {outcome.explanation}" if outcome.explanation else meaning


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 pipe" or "2 pipes"."""
    return f"{count:,} {noun}{'s' if count != 1 else ''}"


def case_text(loading: str, case: str, outcome: Outcome) -> str:
    """Name a case, with its loading if there are several and the case's name does not say it."""
    needed = len(outcome.loadings) > 1 and not case.startswith(f"{loading} ")
    return ", ".join(filter(None, [loading * needed, case]))


def time_of(case: str, loading: str = "") -> str:
    """A step's time, with the rest of its name after it: "2:00 (fire at J1, demand 0.8)"."""
    parts = parts_of(case)
    rest = ", ".join(filter(None, [loading, parts.incident, parts.demand]))
    return f"{parts.time} ({rest})" if rest else parts.time


def _shortage_text(shortage: Shortage, outcome: Outcome) -> str:
    names, count = some_of(shortage.junctions, _MOST_NAMED), len(shortage.junctions)
    text = f"junction {names} loses water" if count == 1 else f"junctions {names} lose water"
    parts, case = parts_of(shortage.case), case_text(shortage.loading, shortage.case, outcome)
    if shortage.simulated_hours:
        start = time_of(shortage.case, shortage.loading if case != shortage.case else "")
        hours = number(shortage.hours, 0) if shortage.hours >= 10 else f"{shortage.hours:.2g}"
        text += f" from {start}, for {hours} of the {shortage.simulated_hours:,.4g} hours simulated"
    elif parts.incident:
        kind = "a fire" if parts.incident.startswith("fire at ") else "an outage"
        text += f" for as long as {kind} lasts. The worst case is {case}"
    elif case:
        text += f" ({case})"
    return f"{text}. The check was cut short, so it may be worse" if shortage.is_cut_short else text


def shortage_texts(outcome: Outcome) -> list[str]:
    """For the first loadings in which customers lose water: who, from when and for how long."""
    texts = [_shortage_text(own, outcome) for own in outcome.shortages[:_MOST_SHORTAGES_TOLD]]
    if more := len(outcome.shortages) - len(texts):
        texts.append(f"result.json has {counted(more, 'more loading')} in which that happens")
    return texts


def _with_unit(text: str, unit: Unit) -> str:
    return f"{text} {unit.label}".strip()


def margin_text(margin: Margin, units: Units, where: str) -> str:
    """Describe one constraint: its value, its bound, and its margin or violation."""
    where, wording = where and f" ({where})", wording_for(margin)
    if wording.sentence:
        numbers = {"value": margin.value, "bound": margin.bound}
        plural = "" if round(margin.value) == 1 else "s"
        return wording.sentence.format(id=margin.at, where=where, s=plural, **numbers)
    if wording.place == "measure":
        return f"{margin.at}{where} is {measured(margin.value)}, {wording.bound} {margin.bound:,g}"
    unit = unit_of(wording.unit, units)
    value, bound, spare = map(unit.from_si, (margin.value, margin.bound, margin.spare))
    amount = _with_unit(number(abs(spare), 2 if abs(spare) >= 0.01 else 4), unit)
    verdict = f"{amount} to spare" if spare > -1e-6 else f"missed by {amount}"
    found = f"{wording.subject} {margin.at}{where} is {_with_unit(number(value), unit)}"
    bound = round(bound, 3) if wording.place == "tank" else bound
    return f"{found}, {wording.bound} {bound:g}: {verdict}"


def short_margin_text(margin: Margin, units: Units) -> str:
    """Describe a violation in a few words: the place, its value and its limit."""
    wording = wording_for(margin)
    if wording.sentence or wording.place == "measure":
        return margin_text(margin, units, "")
    unit = unit_of(wording.unit, units)
    value, bound = (unit.from_si(x) for x in (margin.value, margin.bound))
    decimals = next((n for n in (1, 2) if round(value, n) != round(bound, n)), 4)
    found = _with_unit(number(value, decimals), unit)
    return f"{wording.subject} {margin.at} is {found} ({wording.bound} {round(bound, 2):g})"


def margin_texts(outcome: Outcome, margins: Iterable[Margin]) -> list[str]:
    return [margin_text(m, outcome.units, case_text(m.loading, m.case, outcome)) for m in margins]


def cost_parts(outcome: Outcome) -> dict[str, float]:
    """The terms of the cost that are not zero."""
    if (cost := outcome.cost) is None:
        return {}
    capital = "pipes and devices" if outcome.devices else "pipes"
    parts = {capital: cost.capital, "head loss": cost.head_loss, "pumping": cost.pumping}
    priced = outcome.problem.objective.terms if outcome.problem else {}
    parts |= {"water lost" if [*priced] == ["lost_water"] else "other terms": cost.terms}
    parts |= {"measures": cost.measures, "fixed": cost.fixed}
    return {name: value for name, value in parts.items() if value}


def _bound_text(outcome: Outcome) -> str:
    bound = money(outcome.lower_bound, outcome.currency)
    if outcome.gap is None or not outcome.cost or outcome.cost.total <= 0:
        return f"no design can cost less than {bound}"
    if outcome.gap > _USELESS_GAP:
        return f"{bound}, which is too low to show how near the optimum this design is"
    decimals = 1 if outcome.gap >= 0.01 else 2
    gap = math.ceil(outcome.gap * 10 ** (decimals + 2)) / 10**decimals
    return f"{bound}, so no design can be more than {gap:.{decimals}f}% cheaper"


def _proof_text(proof: Proof) -> str:
    grounds = proof.grounds and f"by {proof.grounds}"
    if proof.package == "netopt":
        return f"{grounds} ({proof.by})" if grounds else f"by {proof.by}"
    source = proof.package and f" of {proof.package}"
    return ", ".join(filter(None, [f"claimed by {proof.by}{source}", grounds, "and not checked"]))


def audit_text(audit: Audited) -> str:
    """Which cases of a loading were checked."""
    text = counted(audit.cases, "case")
    if audit.hours > 2 * WEEK_HOURS:
        text += f", up to {audit.hours / WEEK_HOURS:.0f} weeks"
    elif audit.hours:
        text += f", up to {audit.hours:.4g} hour{'' if audit.hours == 1 else 's'}"
    if audit.is_sampled and audit.demands > 1:
        text += f", at {audit.demands} demands (a sample of the range, and no proof)"
    return text


def _audit_texts(outcome: Outcome) -> Iterator[str]:
    """For the first loadings of many cases: which were checked, and the worst margin."""
    audits = list(outcome.audits.items())
    for name, audit in audits[:_MOST_AUDITS_TOLD]:
        text = f"{name}: {audit_text(audit)}"
        if outcome.feasible and audit.tightest and audit.tightest != outcome.tightest:
            text += f"; {margin_text(audit.tightest, outcome.units, audit.tightest.case)}"
        yield text
    if len(audits) > _MOST_AUDITS_TOLD:
        yield f"result.json has {len(audits) - _MOST_AUDITS_TOLD:,} more"


def _phase_text(phase: PhaseSummary) -> str:
    missed = "" if phase.feasible else " (limits are missed)"
    return f"{number(phase.outlay, 0)} in year {phase.year:g}{missed}"


def summary(outcome: Outcome) -> dict[str, str]:
    """The summary of a result, as text by label: status, cost, lower bound and so on."""
    lines = {"Status": f"{outcome.status}: {status_text(outcome)}"}
    if outcome.cost:
        parts = cost_parts(outcome)
        listed = ", ".join(f"{name} {number(value)}" for name, value in parts.items())
        lines["Cost"] = money(outcome.cost.total, outcome.currency)
        lines["Cost"] += f" ({listed})" if len(parts) > 1 else ""
    if outcome.phases:
        lines["Phases"] = "; ".join(map(_phase_text, outcome.phases))
    says_nothing = outcome.lower_bound == 0 and outcome.status != "optimal"
    if outcome.lower_bound is not None and outcome.status != "optimal" and not says_nothing:
        lines["Lower bound"] = _bound_text(outcome)
    if outcome.proof and outcome.lower_bound is None and outcome.status != "infeasible":
        lines["Lower bound"] = f"none, as {outcome.proof.grounds}"
    elif outcome.proof and not says_nothing:
        lines["Proof"] = _proof_text(outcome.proof)
    if outcome.feasible and outcome.tightest:
        (tightest,) = margin_texts(outcome, [outcome.tightest])
        year = f", in year {outcome.phases[-1].year:g}" if len(outcome.phases) > 1 else ""
        lines["Tightest limit"] = tightest + year
    if outcome.audits:
        lines["Audit"] = ". ".join(_audit_texts(outcome))
    if outcome.feasible and outcome.measures:
        lines["Measures"] = ", ".join(f"{k} {measured(x)}" for k, x in outcome.measures.items())
    if makers := found_by(outcome):
        lines["Found by"] = makers
    effort = f"{outcome.method}, {outcome.evaluations:,} solves in {outcome.seconds:.1f} s"
    lines["Run"] = ", ".join(filter(None, [effort, _STOPS.get(outcome.stopped_by)]))
    return lines


def front_summary(outcome: Outcome, front: FrontTable) -> dict[str, str]:
    """The summary of a Pareto front, as text by label."""

    def point(position: int) -> str:
        cost = money(front.costs[position], outcome.currency)
        value = measured(front.values[position])
        return f"design {position + 1}: {cost}, {front.measure} {value}"

    count, warnings = len(front.costs), " ".join(outcome.warnings)
    shortages = ". ".join(shortage_texts(outcome))
    return {
        "Front": f"{counted(count, 'design')} of cost against {front.measure}; all are feasible",
        **({"No water": f"In the cheapest design, {shortages}"} if shortages else {}),
        **({"Warning": f"For the cheapest design: {warnings}"} if warnings else {}),
        "Cheapest": point(0),
        "Knee": point(front.knee),
        "Most expensive": point(count - 1),
        "Run": summary(outcome)["Run"],
    }


def labelled_lines(title: str, lines: Iterable[tuple[str, str]]) -> str:
    return "\n".join([title, *(f"  {label:<15} {text}" for label, text in lines)])
