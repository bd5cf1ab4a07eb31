"""Reads the [limits] and [[loadings]] of a problem file: its constraints and scenarios."""

from typing import Any

import attrs
from attrs import evolve

from netopt.errors import Fault, warn
from netopt.interfaces.term import Term
from netopt.io.inp.document import Document
from netopt.io.inp.outflows import demand_law_options, stated_demand_law
from netopt.io.problems.selections import chosen_junctions, chosen_pipes
from netopt.io.toml_file import Table
from netopt.model import Limits, Loading, Network, Units
from netopt.model.pressure_driven import PressureDriven, pressure_driven_faults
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


def read_demand_law(
    table: Table, network: Network, inherited: PressureDriven | None = None
) -> PressureDriven | None:
    """Read a table's `pressure_driven`. The network file has the numbers that it does not give."""
    given = table.data.get("pressure_driven")
    if not isinstance(given, dict) and not table.flag("pressure_driven"):
        return inherited if given is None else None
    assert network.file is not None
    law = stated_demand_law(Document(network.file), network.units)
    numbers = table.table("pressure_driven") if isinstance(given, dict) else table.table("")
    size = network.units.pressure.size
    numbers.expect(units := {"minimum": size, "required": size, "exponent": 1.0})
    stated = {key for key, _ in demand_law_options(Document(network.file))}
    if "required" not in {*stated, *numbers.data}:
        cause = "neither it nor the network file gives the required pressure"
        remedy = "write it as in pressure_driven = { required = 20 }"
        warning = f"pressure_driven: {cause}, so EPANET's 0.1 above the minimum is used; {remedy}"
        warn(table.file.locate(Fault(warning, subject=(*table.subject, "pressure_driven"))))
    law = evolve(law, **numbers.given_numbers(units))
    faults = list(pressure_driven_faults(law, str(table.subject[0]), table.subject))
    table.file.faults += faults
    return None if faults else law


def read_loading(
    table: Table, position: int, network: Network, limits: Limits, law: PressureDriven | None
) -> Loading:
    """Read a loading. Without its own, it has these `limits` and this `law` of demand."""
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
        pressure_driven=read_demand_law(table, network, None if "during" in table else law),
    )
