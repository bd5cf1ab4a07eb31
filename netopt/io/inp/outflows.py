"""Reads and writes an .inp file's [LEAKAGE], and its options for pressure-driven demand."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from attrs import evolve

from netopt.io.inp.document import Document, Row
from netopt.io.inp.schedule_writer import Fields
from netopt.model import Network, Pipe, Units
from netopt.model.elements import leaks
from netopt.model.pressure_driven import PressureDriven

# For each field of the law: how the two words of its option start, and the words in full.
_OPTIONS = {
    "minimum": (("MINI", ""), ("Minimum", "Pressure")),
    "required": (("REQU", ""), ("Required", "Pressure")),
    "exponent": (("PRES", "EXP"), ("Pressure", "Exponent")),
}
_DEFAULT_RANGE = 0.1


def _leak_unit(units: Units) -> float:
    """A file gives mm² for each 100 units of length. The expansion is for a metre of head."""
    return 1e-6 / (100 * units.length.size)


def with_leaks(
    document: Document, pipes: Sequence[tuple[Row, Pipe]], others: Collection[str], units: Units
) -> list[tuple[Row, Pipe]]:
    """The pipes with the leaks of [LEAKAGE]. As in EPANET, a row for `others` is ignored."""
    known, sizes = {pipe.id for _, pipe in pipes}, dict[str, dict[str, Any]]()
    for row in document.rows("LEAKAGE"):
        name, label = row.words[0], f"the leak of {row.words[0]}"
        if name not in known and name not in others:
            document.unknown(row, "leakage", "pipe", name, known)
        elif document.has_fields(row, label, "area, expansion"):
            area, expansion = (document.number(row, i, f"{label}: its size") for i in (1, 2))
            if min(area, expansion) < 0:
                document.fault(row, f"{label}: its area and its expansion must not be negative")
                continue
            unit = _leak_unit(units)
            sizes[name] = {"leak_area": area * unit, "leak_expansion": expansion * unit}
    return [(row, evolve(p, **sizes[p.id]) if p.id in sizes else p) for row, p in pipes]


def leak_rows(network: Network) -> list[Fields]:
    unit, pipes = _leak_unit(network.units), filter(leaks, network.pipes)
    return [(pipe.id, pipe.leak_area / unit, pipe.leak_expansion / unit) for pipe in pipes]


def demand_law_options(document: Document) -> Iterator[tuple[str, Row]]:
    """The rows of [OPTIONS] that give a number of the law, each with the name of its field."""
    for row in document.rows("OPTIONS"):
        for key, ((first, second), _) in _OPTIONS.items():
            if row.word(0).startswith(first) and row.word(1).startswith(second) and row.word(2):
                yield key, row


def stated_demand_law(document: Document, units: Units) -> PressureDriven:
    """The law of the file's options, whatever its demand model."""
    rows = demand_law_options(document)
    given = {key: document.number(row, 2, " ".join(row.words[:2])) for key, row in rows}
    minimum = given.get("minimum", 0.0)
    return PressureDriven(
        minimum=units.pressure.to_si(minimum),
        required=units.pressure.to_si(given.get("required", minimum + _DEFAULT_RANGE)),
        exponent=given.get("exponent", 0.5),
    )


def demand_law_rows(law: PressureDriven | None, units: Units) -> list[Fields]:
    """The rows of [OPTIONS] that state this law."""
    if law is None:
        return []
    sizes = {"minimum": units.pressure.size, "required": units.pressure.size, "exponent": 1.0}
    rows = [(*name, getattr(law, key) / sizes[key]) for key, (_, name) in _OPTIONS.items()]
    return [("Demand", "Model", "PDA"), *rows]
