"""Lists the links through which water leaves a junction by its pressure."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from netopt.hydraulics.link_record import Outflow
from netopt.model import Loading, Network
from netopt.model.elements import Junction, Pipe, leaks


class Outlet(NamedTuple):
    """A link from a `junction` to a node of fixed head at its elevation, and that link's `law`."""

    junction: Junction
    law: Outflow

    @property
    def id(self) -> str:
        return outlet_id(self.junction.id, self.law)


def outlet_id(junction: str, law: Outflow) -> str:
    return f"{junction} ({law.name.lower()})"


class LeakShare(NamedTuple):
    """The `length` (m) of a `pipe` whose leaks act at one `junction`."""

    pipe: Pipe
    junction: str
    length: float


def leak_shares(network: Network) -> Iterator[LeakShare]:
    """As in EPANET, the junctions at a pipe's ends share its leaks equally. A source takes none."""
    sources = {source.id for source in network.sources}
    for pipe in filter(leaks, network.pipes):
        junctions = [end for end in (pipe.start, pipe.end) if end not in sources]
        yield from (LeakShare(pipe, end, pipe.length / len(junctions)) for end in junctions)


def leaks_by_junction(network: Network) -> dict[str, list[LeakShare]]:
    shares = defaultdict(list)
    for share in leak_shares(network):
        shares[share.junction].append(share)
    return shares


def outlets_of(network: Network, loadings: Iterable[Loading]) -> list[Outlet]:
    """The emitters, the leaks, and then a shortfall at each junction if a loading needs those."""
    leaking, junctions = leaks_by_junction(network), network.junctions
    outlets = [Outlet(own, Outflow.EMITTER) for own in junctions if own.emitter > 0]
    outlets += [Outlet(own, Outflow.LEAK) for own in junctions if own.id in leaking]
    if any(loading.pressure_driven for loading in loadings):
        outlets += [Outlet(own, Outflow.SHORTFALL) for own in junctions]
    return outlets
