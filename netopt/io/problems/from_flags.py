"""Builds a problem from command-line flags: every pipe is new, from one price list."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve

from netopt.io.files import read_source
from netopt.io.inp.reader import read_network
from netopt.io.prices.reader import read_price_list
from netopt.io.prices.user_overrides import Layout
from netopt.io.problems.reader import warn_of_new_pipes
from netopt.model import Decision, Limits, Loading, Network, Problem
from netopt.model.loading_start import peak_hour
from netopt.model.terms.wording import WORDINGS, unit_of


def _fire(
    network: Network, limits: Limits, flow: float, pressure: float, hours: float | None
) -> Loading:
    """The fire loading, whose only limit is a minimum pressure.

    With `hours`, the fire is at the hour of peak demand.
    """
    units = network.units
    return Loading(
        "fire",
        fire_flow=units.flow.to_si(flow),
        hour=peak_hour(network, hours) if hours else 0.0,
        limits=Limits(
            min_pressure=units.pressure.to_si(pressure),
            applies_to=limits.applies_to,
            exempt=limits.exempt,
        ),
    )


def problem_from_flags(
    network_file: Path,
    price_list: Path,
    layout: Layout,
    limits: Mapping[str, Any],
    service: Loading,
    fire: tuple[float, float] | None = None,
) -> Problem:
    """Build the problem of sizing every pipe of a network from one price list.

    `limits` are keys of `Limits`, and `fire` a flow and a pressure, in the file's units.
    `service` is the loading without a fire.
    """
    network, prices = read_network(network_file), read_source(price_list)
    decision = Decision(
        [pipe.id for pipe in network.pipes], read_price_list(prices, network, layout)
    )
    in_si: dict[str, Any] = {
        k: unit_of(WORDINGS[k].unit, network.units).to_si(x) if isinstance(x, float) else x
        for k, x in limits.items()
    }
    general = Limits(**in_si)
    problem = Problem(
        network, [decision], general, loadings=[service], name=network_file.stem, files=[prices]
    )
    if fire:
        problem = evolve(problem, loadings=[service, _fire(network, general, *fire, service.hours)])
    warn_of_new_pipes(problem)
    return problem
