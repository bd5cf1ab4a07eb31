"""Writes a network or a design as an .inp file, and warns if EPANET will give other heads."""

from collections.abc import Iterator
from pathlib import Path

from attrs import evolve

from netopt.errors import InputError, some_of, warn
from netopt.io.files import PathLike, refuse_inputs, write_atomically
from netopt.io.inp.comparison import differing_devices, differing_pipes
from netopt.io.inp.document import SECTIONS, Document
from netopt.io.inp.edit_in_place import patched
from netopt.io.inp.epanet_differences import LONGEST_ID, differences_in
from netopt.io.inp.new_file import compose
from netopt.io.inp.patch import Patch
from netopt.io.inp.reader import network_of
from netopt.io.inp.settings import Settings
from netopt.model import FixedFriction, Network, Polynomial, PowerLaw
from netopt.model.network import SourceFile, unchecked_copy


def _unsupported_by_epanet(network: Network) -> Iterator[str]:
    if isinstance(network.loss_law, FixedFriction | PowerLaw):
        yield "it cannot hold the problem's loss law"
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
    causes = list(_unsupported_by_epanet(network))
    ids = (element.id for element in (*network.nodes, *network.links))
    if too_long := [name for name in ids if len(name.encode()) > LONGEST_ID]:
        causes.append(f"it refuses an id of over {LONGEST_ID} bytes, such as {too_long[0]}")
    _warn(Path(path).name, causes)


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


def _as_document(content: bytes, like: SourceFile | None) -> Document:
    path, encoding = Path("design.inp"), like.encoding if like else "utf-8"
    return Document(SourceFile(path, content, location=path, encoding=encoding))


def _read_back(
    document: Document, original: Network, designed: Network
) -> tuple[list[str], list[str]]:
    """Read the written file again.

    Return the devices that it does not hold, and the other reasons why EPANET will differ.
    """
    try:
        written = network_of(document)
    except InputError as error:
        return [], [f"it cannot read line {error.faults[0].line}: {error.faults[0].cause}"]
    causes = []
    if pipes := differing_pipes(written, designed):
        causes.append(f"the file's controls or statuses change the designed pipes {some_of(pipes)}")
    for line, cause in differences_in(document, written):
        causes.append(f"{f'at line {line} ' if line else ''}it {cause}")
    # A problem's polynomial curve has a warning of its own, and the file keeps its curve.
    polynomials = {(p.id, p.curve) for p in original.pumps if isinstance(p.curve, Polynomial)}
    pumps = [
        evolve(read, curve=pump.curve) if (pump.id, pump.curve) in polynomials else read
        for read, pump in zip(written.pumps, designed.pumps, strict=True)
    ]
    return differing_devices(unchecked_copy(written, pumps=pumps), designed), causes


def _warn_of_losses(old: Document, new: Document, reason: str) -> None:
    """Say that design.inp is a new file, and name what it lacks of the user's file."""
    lost = [f"[{name}]" for name in SECTIONS if old.raw_lines(name) and not new.raw_lines(name)]
    for section in (name for name in ("TIMES", "OPTIONS") if new.raw_lines(name)):
        kept = {row.word(0)[:4] for row in new.rows(section)}
        if keys := [row.words[0] for row in old.rows(section) if row.word(0)[:4] not in kept]:
            lost.append(f"{', '.join(dict.fromkeys(keys))} in [{section}]")
    lost.append("the comments, and the names of curves, patterns and rules")
    warn(
        f"design.inp is a new file and not a copy of {old.source.path.name}, because {reason}. "
        f"It lacks: {'; '.join(lost)}"
    )


def design_file(original: Network, designed: Network, has_new_devices: bool = False) -> bytes:
    """The content of design.inp: the user's file with the design in it.

    It is a new file for a network that was made or changed in code, and where an option from Python
    changes what cannot be edited in place. A warning then names what is lost.
    """
    own = Document(original.file) if original.file else None
    reason = "the network was changed after it was read"
    if own and _matches_its_file(original, own):
        content = patched(own, original, designed)
        devices, causes = _read_back(_as_document(content, own.source), original, designed)
        if not (has_new_devices and devices):
            _warn("design.inp", [*_unsupported_by_epanet(designed), *causes])
            return content
        reason = f"the change to {some_of(devices)} cannot be written into it"
    content = compose(designed).encode()
    new = _as_document(content, None)
    if own:
        _warn_of_losses(own, new, reason)
    _, causes = _read_back(new, original, designed)
    _warn("design.inp", [*_unsupported_by_epanet(designed), *causes])
    return content


def with_demand_multiplied(content: bytes, original: Network, factor: float) -> bytes:
    """The content of a design's file, with its demand multiplier times this factor."""
    if factor == 1:
        return content
    document = _as_document(content, original.file)
    patch, multiplier = Patch(document), factor * Settings(document).demand_multiplier
    for row in document.rows("OPTIONS"):
        if row.word(0).startswith("DEMA") and not row.word(1).startswith("MODEL"):
            patch.comment_out(row)
    patch.add_lines(
        document.end, ["[OPTIONS]", patch.line_of(("Demand", "Multiplier", multiplier))]
    )
    return patch.content()
