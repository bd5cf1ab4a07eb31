"""Reads the [objective], [energy] and [water] of a problem file."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from netopt.errors import Fault, InputError, warn
from netopt.io.inp.energy import read_tariffs
from netopt.io.problems.device_catalogs import number_within
from netopt.io.toml_file import Table
from netopt.model import Criterion, DeviceDecision, Energy, Network, Objective, Pump, Tariff
from netopt.model.elements import leaks
from netopt.model.objective import annuity
from netopt.model.terms import COSTS
from netopt.model.terms.wording import given_unit
from netopt.model.validation import DISCOUNT_RATE, NOT_NEGATIVE, POSITIVE
from netopt.registry.installed import installed
from netopt.registry.lookup import find_measure
from netopt.registry.terms import plugin_terms

_OWN_PRICES = ("price_per_kwh", "efficiency")
_GOALS = ("maximize", "minimize")
_SECONDS_PER_YEAR = 8760 * 3600


def _file_tariffs(energy: Table, network: Network) -> dict[str, Tariff]:
    """The tariffs of the network's file, with a fault if they would leave pumping free."""
    for key in (key for key in _OWN_PRICES if key in energy):
        energy.fault(f"give either {key} or from_network, which sets it; not both", key)
    tariffs, demand_charge = read_tariffs(network)
    if tariffs and not any(any(tariff.prices) for tariff in tariffs.values()):
        cause = "the network's [ENERGY] section gives no price; add one, or use price_per_kwh"
        energy.fault(cause, "from_network")
    if demand_charge:
        cause = "the demand charge in the network's [ENERGY] section is not counted"
        warn(energy.file.locate(Fault(cause, subject=("energy", "from_network"))))
    return tariffs


def _pumping(energy: Table, network: Network, has_efficiencies: bool) -> dict[str, Any]:
    """The fields of the objective that price pumping: one weight, or a tariff for each pump."""
    from_network = energy.flag("from_network")
    required = ["years"] if from_network else ["price_per_kwh", "years"]
    energy.expect([*attrs.fields_dict(Energy), "from_network"], required=required)
    terms = energy.given_numbers(dict.fromkeys(attrs.fields_dict(Energy), 1))
    bill = Energy(**{"price_per_kwh": 0, "years": 1, **terms})
    if from_network:
        tariffs = _file_tariffs(energy, network)
    elif has_efficiencies:
        tariffs = {pump.id: Tariff([bill.price_per_kwh], bill.efficiency) for pump in network.pumps}
    else:
        return {"pumping": bill.pumping_weight(network.units.specific_gravity)}
    return {
        "tariffs": tariffs,
        "tariff_hours": bill.hours_per_year * annuity(bill.years, bill.discount_rate),
    }


def _water_weight(water: Table, network: Network) -> float:
    """The present value of losing 1 m³/s."""
    water.expect(["discount_rate"], required=["price_per_m3", "years"])
    if not (any(map(leaks, network.pipes)) or any(own.emitter for own in network.junctions)):
        cause = "the network has no [LEAKAGE] and no emitter, so [water] adds no cost"
        warn(water.file.locate(Fault(cause, subject=water.subject)))
    price = number_within(water, "price_per_m3", NOT_NEGATIVE) or 0.0
    years = number_within(water, "years", POSITIVE) or 1.0
    rate = number_within(water, "discount_rate", DISCOUNT_RATE) or 0.0
    return price * _SECONDS_PER_YEAR * annuity(years, rate)


def _goal(table: Table) -> dict[str, Any]:
    names = {key: name for key in _GOALS if (name := table.text(key)) is not None}
    for key, name in names.items():
        try:
            find_measure(installed(), Criterion(name))
        except InputError as error:
            table.fault(str(error), key)
    return names


def _lifetimes(root: Table) -> Iterator[tuple[str, tuple[float, float]]]:
    for cost, key in (("pumping", "energy"), ("lost_water", "water")):
        if years := root.table(key).number("years"):
            yield cost, (years, root.table(key).number("discount_rate") or 0.0)


def read_objective(root: Table, network: Network, devices: Sequence[DeviceDecision]) -> Objective:
    table, units = root.table("objective"), network.units
    sizes = {"capital": 1.0, "fixed_cost": 1.0, "budget": 1.0, "discount_rate": 1.0}
    sizes |= {term.name: given_unit(term, units).size for term in COSTS}
    plugins = plugin_terms(limits=False) if table.data.keys() - {*sizes, *_GOALS} else {}
    table.expect([*sizes, *_GOALS, *plugins])
    fields = table.given_numbers(sizes) | _goal(table)
    fields["terms"] = table.given_numbers(
        {k: given_unit(x, units).size for k, x in plugins.items()}
    )
    if "water" in root:
        if "lost_water" in table:
            table.fault("give either lost_water or [water], which sets it; not both", "lost_water")
        fields["terms"]["lost_water"] = _water_weight(root.table("water"), network)
    if "energy" in root:
        if "pumping" in table:
            table.fault("give either pumping or [energy], which sets it; not both", "pumping")
        elements = (e for device in devices for option in device.options for e in option.elements)
        has_efficiencies = any(isinstance(e, Pump) and e.efficiency for e in elements)
        try:
            fields |= _pumping(root.table("energy"), network, has_efficiencies)
        except InputError as error:
            root.file.faults += error.faults
    if "discount_rate" in table and "phases" not in root:
        cause = "discount_rate has no effect under [objective], because there are no [[phases]]"
        warn(root.file.locate(Fault(cause, subject=("objective", "discount_rate"))))
    if "phases" in root and not root.file.faults:
        fields["lifetimes"] = dict(_lifetimes(root))
    return Objective(**fields)
