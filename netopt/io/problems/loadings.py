"""Reads the [limits] and [[loadings]] of a problem file: its constraints and scenarios."""

from typing import Any

import attrs
from attrs import evolve

from netopt.interfaces.term import Term
from netopt.io.problems.selections import chosen_junctions, chosen_pipes
from netopt.io.toml_file import Table
from netopt.model import Limits, Loading, Network, Units
from netopt.model.requirements import HYDRANT_WORDS
from netopt.model.terms import LIMITS
from netopt.model.terms.wording import given_unit
from netopt.registry.terms import plugin_terms


def _numbers(table: Table, term: Term, units: Units) -> dict[str, Any]:
    """The numbers that the table gives for a term, by its general key and its key for places."""
    size, at = given_unit(term, units).size, f"{term.name}_at"
    by_id = {at: table.numbers_by_id(at, size)} if at in table else {}
    return table.given_numbers({term.name: size}) | by_id


def read_limits(table: Table, units: Units, inherited: Limits) -> Limits:
    """Read a table of limits. Those that it does not give are `inherited`."""
    fields = attrs.fields_dict(Limits).keys() - {"terms"}
    # Loading the plugins takes time, so it waits for a key that may be theirs.
    plugins = plugin_terms(limits=True) if table.data.keys() - fields else {}
    table.expect([*sorted(fields), *plugins, *(f"{name}_at" for name in plugins)])
    given = {
        k: x for term in LIMITS for k, x in _numbers(table, term, units).items() if k in fields
    }
    given |= {key: table.names(key) for key in ("exempt", "may_be_cut_off") if key in table}
    terms = dict(inherited.terms)
    for term in plugins.values():
        terms |= _numbers(table, term, units)
    applies_to: Any = table.text("applies_to") or inherited.applies_to
    return evolve(inherited, **given, applies_to=applies_to, terms=terms)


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
        **table.given_numbers(plain | {"from_multiplier": 1.0, "fire_flow": flow}),
        sustained=table.flag("sustained"),
        during=table.text("during") if "during" in table else None,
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
