"""Writes a design's tables of pipes and nodes: pipes.csv and nodes.csv."""

from collections.abc import Mapping

from netopt.io.csv_writer import Value, csv_bytes
from netopt.model.hydraulic_results import Extreme
from netopt.model.units import Unit
from netopt.report.design_data import DesignData, Work

Column = tuple[str, Unit, Mapping[str, float]]


def _heading(name: str, unit: Unit) -> str:
    return f"{name} ({unit.label})" if unit.label else name


def _cells(columns: list[Column], key: str) -> list[Value]:
    return [round(unit.from_si(v[key]), 6) + 0.0 if key in v else None for _, unit, v in columns]


def _suffix(data: DesignData, loading: str) -> str:
    return f" in {loading}" if len(data.outcome.loadings) > 1 else ""


def _case_suffix(data: DesignData, loading: str) -> str:
    case = data.shown_case(loading)
    return _suffix(data, loading) + (case and f" [{case}]")


def _values(extremes: Mapping[str, Extreme]) -> dict[str, float]:
    return {name: extreme.value for name, extreme in extremes.items()}


def pipes_csv(data: DesignData) -> bytes:
    network, units = data.network, data.network.units
    columns: list[Column] = [
        ("length", units.length, {p.id: p.length for p in network.pipes}),
        (
            "diameter",
            units.diameter,
            {w.pipe.id: w.pipe.diameter for w in data.works if w.action != "omit"},
        ),
        ("roughness", network.roughness_unit, {p.id: p.roughness for p in network.pipes}),
        ("cost", Unit(data.outcome.currency, 1.0), {w.pipe.id: w.price for w in data.works}),
    ]
    for loading, snapshot in data.outcome.loadings.items():
        columns.append((f"flow{_case_suffix(data, loading)}", units.flow, snapshot.flow))
        columns.append(
            (f"velocity{_case_suffix(data, loading)}", units.velocity, snapshot.velocity)
        )
        if loading in data.outcome.envelopes:
            fastest = _values(data.greatest_velocities(loading))
            columns.append((f"greatest velocity{_suffix(data, loading)}", units.velocity, fastest))
    has_cases = bool(data.outcome.envelopes)
    has_labels = any(work.label for work in data.works)
    header = ["pipe", "start", "end", "action", *(_heading(*c[:2]) for c in columns)]
    header += [
        "one size down",
        *(["governing case"] if has_cases else []),
        *(["product"] if has_labels else []),
        *(["year"] if data.whole.phases else []),
    ]

    def row(work: Work) -> list[Value]:
        pipe = work.pipe
        cells = [pipe.id, pipe.start, pipe.end, work.action, *_cells(columns, pipe.id)]
        cells.append(data.reasons.get(work.decided_as or ""))
        cells += [data.governing_case(work)] if has_cases else []
        cells += [work.label] if has_labels else []
        return cells + ([work.year] if data.whole.phases else [])

    return csv_bytes(header, map(row, data.works))


def nodes_csv(data: DesignData) -> bytes:
    units = data.network.units
    columns: list[Column] = [("elevation", units.length, data.elevations)]
    for loading, snapshot in data.outcome.loadings.items():
        suffix, cut_off = _case_suffix(data, loading), set(snapshot.cut_off)
        drawn = data.demands[loading] | {k: -q for k, q in data.supplies(loading).items()}
        columns.append((f"demand{suffix}", units.flow, drawn))
        for name, unit, values in (
            ("head", units.length, snapshot.head),
            ("pressure", units.pressure, snapshot.pressure),
        ):
            columns.append(
                (name + suffix, unit, {k: v for k, v in values.items() if k not in cut_off})
            )
        suffix, margins = _suffix(data, loading), data.margins[loading]
        if envelope := data.outcome.envelopes.get(loading):
            columns.append(
                (f"least pressure{suffix}", units.pressure, _values(envelope.min_pressure))
            )
        else:
            margins = {node: margin for node, margin in margins.items() if node not in cut_off}
        columns.append((f"margin{suffix}", units.pressure, margins))
    rows = ([n.id, type(n).__name__.lower(), *_cells(columns, n.id)] for n in data.network.nodes)
    return csv_bytes(["node", "type", *(_heading(*column[:2]) for column in columns)], rows)
