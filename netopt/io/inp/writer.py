"""Writes a network or a design as an .inp file, and warns if EPANET will give other heads."""

import math
from collections.abc import Iterator
from pathlib import Path

from attrs import evolve

from netopt.errors import InputError, some_of, warn
from netopt.io.files import PathLike, refuse_inputs, write_atomically
from netopt.io.inp.device_edits import has_same_devices
from netopt.io.inp.document import Document
from netopt.io.inp.edit_in_place import patched
from netopt.io.inp.epanet_differences import differences_in
from netopt.io.inp.new_file import compose
from netopt.io.inp.reader import network_of
from netopt.model import FixedFriction, Network, Pipe, Polynomial, PowerLaw
from netopt.model.network import SourceFile

_PIPE_NUMBERS = ("length", "diameter", "roughness", "minor_loss")


def _unsupported_by_epanet(network: Network) -> Iterator[str]:
    if isinstance(network.loss_law, FixedFriction | PowerLaw):
        yield "it cannot hold the problem's loss law"
    ids = (element.id for element in (*network.nodes, *network.links))
    if too_long := [name for name in ids if len(name) > 31]:
        yield f"it cannot read ids of over 31 characters, such as {too_long[0]}"
    if pumps := [pump.id for pump in network.pumps if isinstance(pump.curve, Polynomial)]:
        yield f"it cannot hold the polynomial curve of pump {some_of(pumps)}"


def _warn(name: str, causes: list[str]) -> None:
    if causes:
        warn(f"EPANET will not give netopt's heads for {name}: {', and '.join(causes)}")


def write_network(network: Network, path: PathLike) -> None:
    """Write a network to a new EPANET input (.inp) file.

    The file has no duration, so EPANET solves time zero alone. The prices of energy and the pumps'
    efficiencies are not written.

    Parameters
    ----------
    network : Network
        The network. It is written in its own `units`.
    path : str or path
        The file to write. An existing file is replaced.

    Raises
    ------
    InputError
        If `path` is the file that the network was read from or cannot be written, or if an id
        has a character that the format does not allow.

    Warns
    -----
    InputWarning
        If the format cannot hold a part of the network, so that EPANET will give other heads.
    """
    refuse_inputs([Path(path)], filter(None, [network.file]))
    write_atomically(Path(path), compose(network))
    _warn(Path(path).name, list(_unsupported_by_epanet(network)))


def _matches_its_file(network: Network, document: Document) -> bool:
    """Whether the network is unchanged since it was read from its file.

    Changes that an .inp file cannot hold do not count.
    """
    read = network_of(document)
    own_curves = {pump.id: pump.curve for pump in read.pumps}
    pumps = [
        evolve(pump, curve=own_curves.get(pump.id, pump.curve))
        if isinstance(pump.curve, Polynomial)
        else pump
        for pump in network.pumps
    ]
    law = (
        read.loss_law
        if isinstance(network.loss_law, FixedFriction | PowerLaw)
        else network.loss_law
    )
    return evolve(network, pumps=pumps, loss_law=law) == read


def _differing_pipes(written: Network, designed: Network) -> list[str]:
    """The pipes that the file does not have as they were designed."""

    def agree(a: Pipe | None, b: Pipe) -> bool:
        return (
            a is not None
            and (a.start, a.end, a.closed, a.check_valve)
            == (b.start, b.end, b.closed, b.check_valve)
            and all(math.isclose(getattr(a, x), getattr(b, x), rel_tol=1e-9) for x in _PIPE_NUMBERS)
        )

    pipes = {pipe.id: pipe for pipe in written.pipes}
    return [pipe.id for pipe in designed.pipes if not agree(pipes.get(pipe.id), pipe)]


def _as_document(content: bytes, like: SourceFile | None) -> Document:
    path, encoding = Path("design.inp"), like.encoding if like else "utf-8"
    return Document(SourceFile(path, content, location=path, encoding=encoding))


def _holds_devices(content: bytes, like: SourceFile | None, designed: Network) -> bool:
    try:
        return has_same_devices(network_of(_as_document(content, like)), designed)
    except InputError:
        return False


def _read_back_differences(
    content: bytes, like: SourceFile | None, designed: Network
) -> Iterator[str]:
    """Read the written file again, and say where it will not reproduce the design."""
    try:
        written = network_of(document := _as_document(content, like))
    except InputError as error:
        yield f"it cannot read line {error.faults[0].line}: {error.faults[0].cause}"
        return
    if pipes := _differing_pipes(written, designed):
        yield f"the file's controls or statuses change the designed pipes {some_of(pipes)}"
    for line, cause in differences_in(document, written):
        yield f"{f'at line {line} ' if line else ''}it {cause}"


def design_file(original: Network, designed: Network, has_new_devices: bool = False) -> bytes:
    """The content of design.inp.

    It is the user's file with the design in it or, for a network made or changed in code, a new
    file. It is a new file too where the devices' options change more than a problem file can.
    """
    document = Document(original.file) if original.file else None
    content, like = b"", original.file
    if document and _matches_its_file(original, document):
        content = patched(document, original, designed)
    if not content or (has_new_devices and not _holds_devices(content, like, designed)):
        content, like = compose(designed).encode(), None
    causes = [*_unsupported_by_epanet(designed), *_read_back_differences(content, like, designed)]
    _warn("design.inp", causes)
    return content
