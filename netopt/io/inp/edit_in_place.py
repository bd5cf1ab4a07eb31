"""Writes a design into the user's own .inp file, leaving every other byte as it was."""

from netopt.io.inp.control_edits import edit_controls, edit_rules
from netopt.io.inp.controls import in_range
from netopt.io.inp.device_edits import DeviceEdits, before_controls
from netopt.io.inp.document import Document, Row
from netopt.io.inp.links import pipe_status_position
from netopt.io.inp.new_file import pipe_fields
from netopt.io.inp.outflows import demand_law_options, demand_law_rows, leak_rows
from netopt.io.inp.patch import Patch
from netopt.io.inp.schedule_writer import Fields
from netopt.model import Network, Pipe
from netopt.model.elements import leaks

_END, _LENGTH, _DIAMETER, _ROUGHNESS = 2, 3, 4, 5


def _status_word(pipe: Pipe) -> str:
    return "Closed" if pipe.closed else "Open"


def _change_pipe(patch: Patch, row: Row, old: Pipe, new: Pipe, network: Network) -> None:
    fields = pipe_fields(new, network)
    if new.end != old.end:  # it is the first segment of a split pipe
        patch.set_word(row, _END, new.end)
        patch.set_word(row, _LENGTH, fields[_LENGTH])
    if new.diameter != old.diameter:
        patch.set_word(row, _DIAMETER, fields[_DIAMETER])
    if new.roughness != old.roughness:
        patch.set_word(row, _ROUGHNESS, fields[_ROUGHNESS])
    if new.closed != old.closed:
        if len(row.words) == _ROUGHNESS + 1:
            patch.set_word(row, _ROUGHNESS + 1, 0)
        patch.set_word(row, pipe_status_position(row), _status_word(new))


def _caught_in_ranges(document: Document, pipes: list[Pipe]) -> list[Pipe]:
    """The pipes whose status a range of ids in [STATUS] would override."""
    ranges = [row.words[:2] for row in document.rows("STATUS") if len(row.words) > 2]
    return [p for p in pipes if not p.check_valve and any(in_range(p.id, *ends) for ends in ranges)]


def _stop_leaks(patch: Patch, document: Document, original: Network, designed: Network) -> None:
    """An omitted pipe loses its row too, since EPANET lets a closed pipe leak."""
    pairs = zip(original.pipes, designed.pipes, strict=False)
    stopped = {old.id for old, new in pairs if leaks(old) and not leaks(new)}
    for row in document.rows("LEAKAGE"):
        if row.words[0] in stopped:
            patch.comment_out(row)


def _add_joints(
    patch: Patch, document: Document, original: Network, designed: Network
) -> dict[str, list[Fields]]:
    """Add the joints of split pipes. Return the rows that put them on the map, by section."""
    if not (joints := designed.junctions[len(original.junctions) :]):
        return {}
    # EPANET wants all junctions before the first link.
    header = min(line for line, name in document.headers.items() if name == "JUNCTIONS")
    last = max((row.line for row in document.rows("JUNCTIONS")), default=header)
    first_link = min(row.line for row in document.rows("PIPES"))
    rows = (
        patch.line_of((own.id, designed.units.length.from_si(own.elevation), 0)) for own in joints
    )
    patch.add_lines(last if last < first_link else header, list(rows))
    ids = {joint.id for joint in joints} & designed.coordinates.keys()
    segments = [pipe.id for pipe in designed.pipes if pipe.start in ids or pipe.end in ids]
    for row in document.rows("VERTICES"):
        if row.words[0] in segments:
            patch.comment_out(row)
    return {
        "COORDINATES": [(own.id, *designed.coordinates[own.id]) for own in joints if own.id in ids],
        "VERTICES": [
            (pipe, *bend) for pipe in segments for bend in designed.vertices.get(pipe, ())
        ],
    }


def patched(document: Document, original: Network, designed: Network) -> bytes:
    """The content of the user's file, with the designed pipes and devices written into it."""
    patch, rows = Patch(document), {row.words[0]: row for row in document.rows("PIPES")}
    switched = {}
    for old, new in zip(
        before_controls(original).pipes, before_controls(designed).pipes, strict=False
    ):
        _change_pipe(patch, rows[old.id], old, new, designed)
        if old.closed != new.closed:
            switched[new.id] = new
    for row in document.rows("STATUS"):
        if len(row.words) == 2 and row.words[0] in switched:
            patch.set_word(row, 1, _status_word(switched[row.words[0]]))
    edit_rules(patch, document, original, designed)
    twins = designed.pipes[len(original.pipes) :]
    last_pipe = max((row.line for row in rows.values()), default=0)
    patch.add_lines(last_pipe, [patch.line_of(pipe_fields(twin, designed)) for twin in twins])
    devices = DeviceEdits(patch, document, original, designed)
    devices.edit_sources()
    devices.edit_links()
    devices.added["CONTROLS"] = edit_controls(patch, document, original, designed)
    devices.added |= _add_joints(patch, document, original, designed)
    _stop_leaks(patch, document, original, designed)
    if designed.pressure_driven != original.pressure_driven:
        for _, row in demand_law_options(document):
            patch.comment_out(row)
        devices.added["OPTIONS"] = demand_law_rows(designed.pressure_driven, designed.units)
    caught = _caught_in_ranges(document, [*switched.values(), *twins])
    devices.added["STATUS"] += [(pipe.id, _status_word(pipe)) for pipe in caught]
    for section, added in devices.added.items():
        patch.add_lines(document.end, [f"[{section}]", *map(patch.line_of, added)] if added else [])
    return patch.content()


def with_leakage_added(document: Document, network: Network, comment: str) -> bytes:
    """The content of the user's file, with the leaks of this network added under a comment."""
    patch = Patch(document)
    rows = map(patch.line_of, leak_rows(network))
    patch.add_lines(document.end, ["[LEAKAGE]", f";{comment}", *rows])
    return patch.content()
