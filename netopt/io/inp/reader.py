"""Reads an .inp file into a network."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from attrs import evolve

from netopt.errors import Fault, InputError, raise_any, warn
from netopt.io.files import PathLike, read_source
from netopt.io.inp.controls import ControlReader
from netopt.io.inp.document import Document, Row, is_number
from netopt.io.inp.epanet_differences import differences_in
from netopt.io.inp.links import read_pipes, read_pumps, read_valves
from netopt.io.inp.nodes import read_junctions, read_sources
from netopt.io.inp.outflows import demand_law_options, stated_demand_law, with_leaks
from netopt.io.inp.rules import RuleReader
from netopt.io.inp.settings import Settings
from netopt.io.inp.tank_rounding import tanks_never_full
from netopt.model import Network
from netopt.model.converters import Point
from netopt.model.elements import Link, Node
from netopt.model.schedule import command_of
from netopt.model.time_zero import at_time_zero

_FULL_DEMAND = (
    "the file has pressure-driven demand (DEMAND MODEL PDA), but netopt designs for the full demand"
    " at every junction. To follow the file, set `pressure_driven = true` under [hydraulics], or"
    " simulate with --pressure-driven"
)


def read_network(path: PathLike, *, encoding: str | None = None) -> Network:
    """Read a network from an EPANET input (.inp) file.

    Parameters
    ----------
    path : str or path
        The file.
    encoding : str, optional
        The file's text encoding, such as `"cp1250"`. It is needed only for a legacy code page
        other than Windows-1252.

    Returns
    -------
    Network
        The network, in SI units. Its `units` are those of the file.

    Raises
    ------
    InputError
        If the file cannot be read or is invalid. It lists the faults with their lines.

    Warns
    -----
    InputWarning
        If a line is ignored, or if EPANET would read it differently.
    """
    return read_inp(path, encoding, follows_demand_model=False)


def read_inp(path: PathLike, encoding: str | None, follows_demand_model: bool) -> Network:
    """As `read_network`. It warns of pressure-driven demand, unless the caller follows that."""
    document = Document(evolve(read_source(path), encoding=encoding))
    network = network_of(document)
    if network.pressure_driven and not follows_demand_model:
        document.note(Settings(document).pressure_driven_line, _FULL_DEMAND)
    for line, cause in differences_in(document, network):
        if line:  # one without a line stops EPANET altogether, and is reported on writing
            document.note(line, f"netopt accepts this line, but EPANET {cause}")
    for note in document.notes:
        warn(note)
    return network


def network_of(document: Document) -> Network:
    """Build the network from a split .inp file, or raise all of its faults at once."""
    settings = Settings(document)
    nodes: list[tuple[Row, Node]] = [
        *read_junctions(document, settings),
        *read_sources(document, settings),
    ]
    pipes = list(read_pipes(document, settings))
    links: list[tuple[Row, Link]] = [
        *read_pumps(document, settings),
        *read_valves(document, settings),
    ]
    links[:0] = with_leaks(document, pipes, {link.id for _, link in links}, settings.units)
    law = stated_demand_law(document, settings.units) if settings.pressure_driven_line else None
    by_id = {node.id: node for _, node in nodes}
    control_reader = ControlReader(document, settings, by_id, (link for _, link in links))
    with document.after_time_zero():
        rules = RuleReader(document, settings, by_id, control_reader.links).rules()
    schedule = evolve(settings.schedule, controls=control_reader.controls, rules=rules)
    started = at_time_zero(control_reader.links.values(), by_id.values(), schedule)
    initial = [
        command_of(link) for link in control_reader.links.values() if link != started[link.id]
    ]
    if len(started) == len(links):  # else an id is repeated, which the model will report
        links = [(row, started[link.id]) for row, link in links]
    collections: dict[str, Any] = defaultdict(list)
    lines: dict[tuple[str | int, ...], int] = {("pressure_driven",): settings.pressure_driven_line}
    lines |= {("pressure_driven", key): row.line for key, row in demand_law_options(document)}
    for row, element in (*nodes, *links):
        collection = f"{type(element).__name__.lower()}s"
        collections[collection].append(element)
        lines[collection, element.id] = row.line
    try:
        network = Network(
            **collections,
            controls=control_reader.pressure_controls,
            schedule=evolve(schedule, initial=initial),
            loss_law=settings.loss_law,
            emitter_exponent=settings.emitter_exponent,
            emitter_backflow=settings.emitter_backflow,
            pressure_driven=law,
            title="\n".join(document.raw_lines("TITLE")),
            units=settings.units,
            coordinates={k: p[-1] for k, p in _points(document, "COORDINATES", by_id).items()},
            vertices=_points(document, "VERTICES", control_reader.links),
            tags=_tags(document, started),
            file=evolve(
                document.source,
                notes=tuple(document.notes),
                time_faults=tuple(document.time_faults),
                tanks_never_full=tuple(tanks_never_full(document, settings.units)),
            ),
        )
    except InputError as error:
        faults = [*document.faults, *_located(error.faults, document, lines)]
        raise InputError(*sorted(faults, key=lambda fault: fault.line or 0)) from None
    raise_any(sorted(document.faults, key=lambda fault: fault.line or 0))
    return network


def _located(
    faults: Iterable[Fault], document: Document, lines: dict[tuple[str | int, ...], int]
) -> list[Fault]:
    file = str(document.source.path)
    return [evolve(fault, file=file, line=lines.get(fault.subject[:2])) for fault in faults]


def _tags(document: Document, links: Collection[str]) -> dict[str, str]:
    rows = (row.words for row in document.rows("TAGS") if row.word(0) == "LINK" and row.word(2))
    return {words[1]: words[2] for words in rows if words[1] in links}


def _points(document: Document, section: str, known: Iterable[str]) -> dict[str, tuple[Point, ...]]:
    """Read the map's points by id. Bad rows are skipped, as the hydraulics do not need them."""
    points: dict[str, list[Point]] = {name: [] for name in known}
    for _, (name, *place) in document.rows(section):
        if name in points and len(place) >= 2 and is_number(place[0]) and is_number(place[1]):
            points[name].append((float(place[0]), float(place[1])))
    return {name: tuple(found) for name, found in points.items() if found}
