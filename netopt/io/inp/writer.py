"""Chooses how to write a network, and says where EPANET will not reproduce it."""

from collections.abc import Iterator
from pathlib import Path

from attrs import evolve

from netopt.errors import some_of, warn
from netopt.io.files import PathLike, refuse_inputs, write_atomically
from netopt.io.inp.composing import compose
from netopt.io.inp.document import Document
from netopt.io.inp.patching import patched
from netopt.io.inp.reader import network_of
from netopt.model import FixedFriction, Network, Polynomial, PowerLaw


def _beyond_epanet(network: Network) -> Iterator[str]:
    if isinstance(network.loss_law, FixedFriction | PowerLaw):
        yield "it cannot hold the problem's loss law"
    ids = (element.id for element in (*network.nodes, *network.links))
    if too_long := [name for name in ids if len(name) > 31]:
        yield f"it reads no id of over 31 characters, such as {too_long[0]}"
    if pumps := [pump.id for pump in network.pumps if isinstance(pump.curve, Polynomial)]:
        yield f"it cannot hold the polynomial curve of pump {some_of(pumps)}"


def _warn(name: str, causes: list[str]) -> None:
    if causes:
        warn(f"EPANET will not give netopt's heads for {name}: {', and '.join(causes)}")


def write_network(network: Network, path: PathLike) -> None:
    """Write a network to a new EPANET input file."""
    refuse_inputs([Path(path)], filter(None, [network.file]))
    write_atomically(Path(path), compose(network))
    _warn(Path(path).name, list(_beyond_epanet(network)))


def _is_still_its_file(network: Network, document: Document) -> bool:
    """Whether it was changed since it was read in no way but those that the file cannot hold."""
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


def design_file(original: Network, designed: Network) -> bytes:
    """The user's file with the design in it or, for a network made in code, a new file."""
    causes = list(_beyond_epanet(designed))
    document = Document(original.file) if original.file else None
    if document and _is_still_its_file(original, document):
        content, overridden = patched(document, original, designed)
        if overridden:
            causes.append(f"its controls switch the pipes {some_of(overridden)}")
        if document.text.encoding.startswith(("utf-16", "utf-32")):
            causes.append("like your file it is UTF-16 or 32; save it as UTF-8 first")
    else:
        content = compose(designed).encode()
    _warn("design.inp", causes)
    return content
