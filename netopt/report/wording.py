"""A result in words and in the user's units, the same on a page and on a terminal."""

from collections.abc import Iterable, Sequence

from netopt.engine.record import Margin, Record
from netopt.io.quantities import limit_unit
from netopt.model import Units

_STATUSES = {
    "optimal": "proved to be the cheapest design",
    "feasible": "every limit holds",
    "infeasible": "it is proved that no design holds",
    "not-found": "no design that holds was found, though one may exist",
}
_STOPS = {
    "time-limit": "stopped at the time limit",
    "evaluation-limit": "stopped at the limit of solves",
    "interrupt": "interrupted",
}
_LIMITS = {
    "min_pressure": ("pressure at", "minimum"),
    "max_pressure": ("pressure at", "maximum"),
    "min_head": ("head at", "minimum"),
    "max_velocity": ("velocity in", "maximum"),
    "max_pump_flow": ("flow through", "maximum"),
}


def number(value: float | None, decimals: int = 2) -> str:
    if value is None:
        return "–"
    return f"{value:.3g}" if abs(value) >= 1e15 else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def money(value: float | None, currency: str = "") -> str:
    return f"{number(value)} {currency}".strip()


def status_text(record: Record) -> str:
    meaning = _STATUSES[record.status]
    return f"{meaning}: {record.explanation}" if record.explanation else meaning


def margin_text(margin: Margin, units: Units, *, name_loading: bool) -> str:
    where = f" ({margin.loading})" if name_loading else ""
    if margin.limit == "supply":
        return f"the demand at {margin.at} is cut off from every source{where}"
    unit, (quantity, kind) = limit_unit(margin.limit, units), _LIMITS[margin.limit]
    value, bound, spare = map(unit.from_si, (margin.value, margin.bound, margin.spare))
    amount = f"{number(abs(spare), 2 if abs(spare) >= 0.01 else 4)} {unit.label}"
    verdict = f"{amount} to spare" if spare > -1e-6 else f"missed by {amount}"
    found = f"{quantity} {margin.at}{where} is {number(value)} {unit.label}"
    return f"{found}, {kind} {bound:g}: {verdict}"


def margin_texts(record: Record, margins: Iterable[Margin]) -> list[str]:
    return [margin_text(m, record.units, name_loading=len(record.loadings) > 1) for m in margins]


def cost_parts(record: Record) -> dict[str, float]:
    """The terms of the cost that are not zero."""
    if (cost := record.cost) is None:
        return {}
    parts = {"pipes": cost.capital, "head loss": cost.head_loss, "pumping": cost.pumping}
    return {name: value for name, value in (parts | {"fixed": cost.fixed}).items() if value}


def summary(record: Record) -> dict[str, str]:
    """The answer in a few labelled lines."""
    lines = {"Status": f"{record.status}: {status_text(record)}"}
    if record.cost:
        parts = cost_parts(record)
        listed = ", ".join(f"{name} {number(value)}" for name, value in parts.items())
        lines["Cost"] = money(record.cost.total, record.currency) + f" ({listed})" * (
            len(parts) > 1
        )
    if record.lower_bound is not None and record.status != "optimal":
        gap = "" if record.gap is None else f", a gap of {record.gap:.1%}"
        lines["Lower bound"] = money(record.lower_bound, record.currency) + gap
    if record.feasible and record.tightest:
        (lines["Tightest limit"],) = margin_texts(record, [record.tightest])
    effort = f"{record.method}, {record.evaluations:,} solves in {record.seconds:.1f} s"
    lines["Run"] = ", ".join(filter(None, [effort, _STOPS.get(record.stopped_by)]))
    return lines


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], word_columns: int) -> str:
    """Columns for a terminal: the first few set to the left, and the figures to the right."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def set_out(line: Sequence[str]) -> str:
        cells = enumerate(zip(line, widths, strict=True))
        return "  ".join(c.ljust(w) if n < word_columns else c.rjust(w) for n, (c, w) in cells)

    return "\n".join(set_out(line).rstrip() for line in lines)
