"""pipes.csv and nodes.csv."""

from collections.abc import Mapping

from netopt.io.csv_writer import Value, csv_bytes
from netopt.model.units import Unit
from netopt.report.facts import Facts

Column = tuple[str, Unit, Mapping[str, float]]


def _heading(name: str, unit: Unit) -> str:
    return f"{name} ({unit.label})" if unit.label else name


def _cells(columns: list[Column], key: str) -> list[Value]:
    return [round(unit.from_si(v[key]), 6) + 0.0 if key in v else None for _, unit, v in columns]


def _suffix(facts: Facts, loading: str) -> str:
    return f" in {loading}" if len(facts.outcome.loadings) > 1 else ""


def pipes_csv(facts: Facts) -> bytes:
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
        columns.append((f"flow{_suffix(facts, loading)}", units.flow, snapshot.flow))
        columns.append((f"velocity{_suffix(facts, loading)}", units.velocity, snapshot.velocity))
    header = [
        "pipe",
        "start",
        "end",
        "action",
        *(_heading(*c[:2]) for c in columns),
        "one size down",
    ]
    rows = (
        [
            pipe.id,
            pipe.start,
            pipe.end,
            action,
            *_cells(columns, pipe.id),
            facts.reasons.get(decided or ""),
        ]
        for pipe, action, _, decided in facts.works
    )
    return csv_bytes(header, rows)


def nodes_csv(facts: Facts) -> bytes:
    units = facts.network.units
    columns: list[Column] = [("elevation", units.length, facts.elevations)]
    for loading, snapshot in facts.outcome.loadings.items():
        suffix, cut_off = _suffix(facts, loading), set(snapshot.cut_off)
        drawn = facts.demands[loading] | {k: -q for k, q in facts.supplies(loading).items()}
        columns.append((f"demand{suffix}", units.flow, drawn))
        for name, unit, values in (
            ("head", units.length, snapshot.head),
            ("pressure", units.pressure, snapshot.pressure),
            ("margin", units.pressure, facts.margins[loading]),
        ):
            columns.append(
                (name + suffix, unit, {k: v for k, v in values.items() if k not in cut_off})
            )
    rows = ([n.id, type(n).__name__.lower(), *_cells(columns, n.id)] for n in facts.network.nodes)
    return csv_bytes(["node", "type", *(_heading(*column[:2]) for column in columns)], rows)
