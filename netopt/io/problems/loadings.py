"""Reads the [limits] and [[loadings]] of a problem file: its constraints and scenarios."""

from typing import Any

import attrs
from attrs import evolve

from netopt.io.problems.selections import chosen_junctions, chosen_pipes
from netopt.io.toml_file import Table
from netopt.model import Limits, Loading, Network, Units
from netopt.model.requirements import HYDRANT_WORDS


def read_limits(table: Table, units: Units, inherited: Limits) -> Limits:
    """Read a table of limits. Those that it does not give are `inherited`."""
    table.expect(attrs.fields_dict(Limits))
    pressure, head = units.pressure.size, units.length.size
    sizes = {"min_pressure": pressure, "max_pressure": pressure, "min_head": head}
    given: dict[str, Any] = {
        **{key: table.number(key, size) for key, size in sizes.items()},
        **{f"{key}_at": table.numbers_by_id(f"{key}_at", size) for key, size in sizes.items()},
        "max_velocity": table.number("max_velocity", units.velocity.size),
        "max_velocity_at": table.numbers_by_id("max_velocity_at", units.velocity.size),
        "min_velocity": table.number("min_velocity", units.velocity.size),
        "max_gradient": table.number("max_gradient"),
        "max_pump_flow_at": table.numbers_by_id("max_pump_flow_at", units.flow.size),
        "applies_to": table.text("applies_to") or inherited.applies_to,
        "min_tank_fill_at": table.numbers_by_id("min_tank_fill_at"),
        "exempt": table.names("exempt"),
        "may_be_cut_off": table.names("may_be_cut_off"),
    }
    shares = table.given_numbers({"min_tank_fill": 1, "max_tank_drop": 1, "max_pump_starts": 1})
    return evolve(inherited, **{key: given[key] for key in given if key in table}, **shares)


def read_loading(table: Table, position: int, network: Network, limits: Limits) -> Loading:
    table.expect(attrs.fields_dict(Loading))
    units, flow = network.units, network.units.flow.size
    plain = dict.fromkeys(("demand_multiplier", "weight", "hour", "hours", "tank_fill"), 1.0)
    own = read_limits(table.table("limits"), units, limits) if "limits" in table else None
    hydrants = table.data.get("hydrants", HYDRANT_WORDS[0])
    if isinstance(hydrants, dict):
        hydrants = chosen_junctions(table, "hydrants", network, (own or limits).exempt)
    elif hydrants not in HYDRANT_WORDS:
        hydrants = table.names("hydrants")
    if table.data.get("outages") == []:
        table.fault("outages: the list has no pipe", "outages")
    return Loading(
        table.text("name") or f"loading {position + 1}",
        **table.given_numbers(plain | {"fire_flow": flow}),
        sustained=table.flag("sustained"),
        demand_at=table.numbers_by_id("demand_at", flow),
        extra_demand_at=table.numbers_by_id("extra_demand_at", flow),
        fire_flow_at=table.numbers_by_id("fire_flow_at", flow),
        tank_fill_at=table.numbers_by_id("tank_fill_at"),
        closed=table.names("closed"),
        open=table.names("open"),
        hydrants=hydrants,
        outages=chosen_pipes(table, "outages", network),
        limits=own,
    )
