"""pipes.csv and nodes.csv."""

from collections.abc import Mapping

from netopt.io.csv_writer import Value, csv_bytes
from netopt.model.outcome import Extreme
from netopt.model.units import Unit
from netopt.report.design_data import DesignData, Work

Column = tuple[str, Unit, Mapping[str, float]]


def _heading(name: str, unit: Unit) -> str:
    return f"{name} ({unit.label})" if unit.label else name


def _cells(columns: list[Column], key: str) -> list[Value]:
    return [round(unit.from_si(v[key]), 6) + 0.0 if key in v else None for _, unit, v in columns]


def _suffix(facts: DesignData, loading: str) -> str:
    return f" in {loading}" if len(facts.outcome.loadings) > 1 else ""


def _case_suffix(facts: DesignData, loading: str) -> str:
    case = facts.shown_case(loading)
    return _suffix(facts, loading) + (case and f" [{case}]")


def _values(extremes: Mapping[str, Extreme]) -> dict[str, float]:
    return {name: extreme.value for name, extreme in extremes.items()}


def pipes_csv(facts: DesignData) -> bytes:
    network, units = facts.network, facts.network.units
    columns: list[Column] = [
        ("length", units.length, {p.id: p.length for p in network.pipes}),
        (
            "diameter",
            units.diameter,
            {w.pipe.id: w.pipe.diameter for w in facts.works if w.action != "omit"},
        ),
        ("roughness", network.roughness_unit, {p.id: p.roughness for p in network.pipes}),
        ("cost", Unit(facts.outcome.currency, 1.0), {w.pipe.id: w.price for w in facts.works}),
    ]
    for loading, snapshot in facts.outcome.loadings.items():
        columns.append((f"flow{_case_suffix(facts, loading)}", units.flow, snapshot.flow))
        columns.append(
            (f"velocity{_case_suffix(facts, loading)}", units.velocity, snapshot.velocity)
        )
        if envelope := facts.outcome.envelopes.get(loading):
            fastest = _values(envelope.max_velocity)
            columns.append((f"greatest velocity{_suffix(facts, loading)}", units.velocity, fastest))
    has_cases = bool(facts.outcome.envelopes)
    has_labels = any(work.label for work in facts.works)
    header = ["pipe", "start", "end", "action", *(_heading(*c[:2]) for c in columns)]
    header += ["one size down", *["governing case"] * has_cases, *["product"] * has_labels]

    def row(work: Work) -> list[Value]:
        pipe = work.pipe
        cells = [pipe.id, pipe.start, pipe.end, work.action, *_cells(columns, pipe.id)]
        cells.append(facts.reasons.get(work.decided_as or ""))
        cells += [facts.governing_case(work)] if has_cases else []
        return cells + [work.label] * has_labels

    return csv_bytes(header, map(row, facts.works))


def nodes_csv(facts: DesignData) -> bytes:
    units = facts.network.units
    columns: list[Column] = [("elevation", units.length, facts.elevations)]
    for loading, snapshot in facts.outcome.loadings.items():
        suffix, cut_off = _case_suffix(facts, loading), set(snapshot.cut_off)
        drawn = facts.demands[loading] | {k: -q for k, q in facts.supplies(loading).items()}
        columns.append((f"demand{suffix}", units.flow, drawn))
        for name, unit, values in (
            ("head", units.length, snapshot.head),
            ("pressure", units.pressure, snapshot.pressure),
        ):
            columns.append(
                (name + suffix, unit, {k: v for k, v in values.items() if k not in cut_off})
            )
        suffix, margins = _suffix(facts, loading), facts.margins[loading]
        if envelope := facts.outcome.envelopes.get(loading):
            columns.append(
                (f"least pressure{suffix}", units.pressure, _values(envelope.min_pressure))
            )
        else:
            margins = {node: margin for node, margin in margins.items() if node not in cut_off}
        columns.append((f"margin{suffix}", units.pressure, margins))
    rows = ([n.id, type(n).__name__.lower(), *_cells(columns, n.id)] for n in facts.network.nodes)
    return csv_bytes(["node", "type", *(_heading(*column[:2]) for column in columns)], rows)
