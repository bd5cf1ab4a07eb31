"""Reads the junctions, reservoirs and tanks of an .inp file."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from netopt.io.inp.document import Document, Row
from netopt.io.inp.settings import Settings
from netopt.model import Junction, Reservoir, Tank, Units
from netopt.model.elements import Demand, value_in
from netopt.model.schedule_faults import CURVE_WITHOUT_DIAMETER


def emitter_unit(units: Units, exponent: float) -> float:
    """The file's unit of emitter coefficients, in SI.

    It is based on psi or metres, whatever unit the file shows pressures in.
    """
    pressure = Units(units.flow_keyword, specific_gravity=units.specific_gravity).pressure
    return float(units.flow.size / pressure.size ** min(exponent, 100))


def _rows_of_nodes(
    document: Document, section: str, field: str, nodes: Collection[str]
) -> Iterator[Row]:
    for row in document.rows(section):
        if row.words[0] in nodes:
            if document.has_fields(row, f"node {row.words[0]}", field):
                yield row
        elif section != "DEMANDS" or not row.word(0).startswith("MULT"):
            document.unknown(row, f"[{section}]", "node", row.words[0], nodes)


def read_junctions(document: Document, settings: Settings) -> Iterator[tuple[Row, Junction]]:
    units, multiplier = settings.units, settings.demand_multiplier
    nodes = {row.words[0] for row in document.rows("JUNCTIONS", "RESERVOIRS", "TANKS")}

    def demand(row: Row, position: int) -> Demand:
        label = f"junction {row.words[0]}"
        base = document.number(row, position, f"{label}: demand", 0.0)
        return Demand(base, settings.factors(row, position + 1, label) or settings.default_factors)

    listed: dict[str, list[Demand]] = defaultdict(list)
    for row in _rows_of_nodes(document, "DEMANDS", "demand", nodes):
        listed[row.words[0]].append(demand(row, 1))
    for row in document.rows("DEMANDS"):
        if row.word(0).startswith("MULT") and row.words[0] not in nodes:
            multiplier = document.number(row, 1, "the demand multiplier")
    emitters = {
        row.words[0]: document.number(row, 1, f"junction {row.words[0]}: emitter")
        for row in _rows_of_nodes(document, "EMITTERS", "coefficient", nodes)
    }
    length, flow = units.length.size, units.flow.size
    per_emitter = emitter_unit(units, settings.emitter_exponent)
    for row in document.rows("JUNCTIONS"):
        name = row.words[0]
        elevation = document.number(row, 1, f"junction {name}: elevation", 0.0) * length
        parts = listed.get(name, [demand(row, 2)])
        drawn = sum(d.base * value_in(d.pattern, 0) for d in parts) * multiplier * flow
        demands = [Demand(d.base * multiplier * flow, d.pattern) for d in parts if d.base]
        emitter = emitters.get(name, 0.0) * per_emitter
        if len({d.base * value_in(d.pattern, 0) < 0 for d in demands}) > 1:
            # Parts that cancel stay apart, since a rule's SYSTEM DEMAND adds only the positive.
            yield row, Junction(name, elevation, emitter=emitter, demands=demands)
        else:
            varying = demands if any(len(d.pattern) > 1 for d in demands) else ()
            yield row, Junction(name, elevation, drawn, emitter=emitter, demands=varying)


def _tank(document: Document, settings: Settings, row: Row) -> Tank:
    label = f"tank {row.words[0]}"
    fields = "elevation, initial level, minimum level, maximum level, diameter"
    complete = document.has_fields(row, label, fields)
    elevation, level, lowest, highest, diameter = (
        document.number(row, position, f"{label}: {name}") * settings.units.length.size
        for position, name in enumerate(fields.split(", "), start=1)
    )
    if complete and diameter and not lowest <= level <= highest:
        document.fault(row, f"{label}: its initial level must lie between its minimum and maximum")
    overflows, length = row.word(8).startswith("YES"), settings.units.length.size
    with document.after_time_zero():
        has_curve = row.word(7) not in ("", "*")
        curve = settings.curve(row, 7, label, length, length**3) if has_curve else []
        if has_curve and not diameter:
            document.fault(row, f"{label}: {CURVE_WITHOUT_DIAMETER}")
            curve = []
    if not diameter and not has_curve and lowest < highest:
        document.note(row.line, f"{label}: its diameter is 0, so as in EPANET it never runs empty")
    return Tank(
        row.words[0],
        elevation,
        level,
        can_fill=diameter <= 0 or level < highest or overflows,
        can_drain=diameter <= 0 or level > lowest,
        min_level=lowest,
        max_level=highest,
        diameter=diameter,
        volume_curve=curve,
        overflows=overflows,
    )


def read_sources(document: Document, settings: Settings) -> Iterator[tuple[Row, Reservoir | Tank]]:
    """Read the reservoirs and tanks.

    Older files mix the two sections, so the length of a row tells which it is.
    """
    for row in document.rows("RESERVOIRS", "TANKS"):
        if len(row.words) > 3:
            yield row, _tank(document, settings, row)
            continue
        label = f"reservoir {row.words[0]}"
        document.has_fields(row, label, "head")
        head = document.number(row, 1, f"{label}: head")
        heads = [settings.units.length.to_si(head * f) for f in settings.factors(row, 2, label)]
        first = heads[0] if heads else settings.units.length.to_si(head)
        yield row, Reservoir(row.words[0], first, heads=heads if len(heads) > 1 else ())
