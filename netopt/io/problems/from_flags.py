"""A problem without a problem file: every pipe is new, from one price list."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netopt.io.files import read_source
from netopt.io.inp.reader import read_network
from netopt.io.prices.reader import read_price_list
from netopt.io.problems.reader import warn_of_closed_pipes
from netopt.io.quantities import limit_unit
from netopt.model import Decision, Limits, Problem


def quick_problem(network_file: Path, price_list: Path, limits: Mapping[str, float]) -> Problem:
    """`limits` are keys of `Limits`, with values in the network file's units."""
    network, prices = read_network(network_file), read_source(price_list)
    decision = Decision([pipe.id for pipe in network.pipes], read_price_list(prices, network))
    in_si: dict[str, Any] = {k: limit_unit(k, network.units).to_si(x) for k, x in limits.items()}
    problem = Problem(network, [decision], Limits(**in_si), name=network_file.stem, files=[prices])
    warn_of_closed_pipes(problem)
    return problem
