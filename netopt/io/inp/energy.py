"""Reads the prices and efficiencies of an .inp file's [ENERGY] section."""

from collections import defaultdict
from typing import Any

from netopt.errors import raise_any
from netopt.io.inp.document import Document, Row
from netopt.io.inp.settings import Settings
from netopt.model import Network, Tariff
from netopt.model.network_faults import efficiency_fault
from netopt.model.validation import FINITE

_DEFAULT_EFFICIENCY = 0.75
_KEYS = ("PRICE", "PATT", "EFFI")


def _value(document: Document, settings: Settings, row: Row, key: str) -> Any:
    """A row's price, pattern or efficiency, which is its last word."""
    last, label = len(row.words) - 1, "[ENERGY]"
    if key == "PATT":
        return settings.factors(row, last, label)
    if key == "PRICE":
        price = document.number(row, last, f"{label}: the price")
        if price < 0:
            cause = "EPANET takes no price below zero; give the price's pattern negative factors"
            document.fault(row, f"{label}: {cause}")
        return price
    if row.word(0).startswith("GLOB"):
        return document.number(row, last, f"{label}: the efficiency") / 100
    curve = tuple(settings.curve(row, last, label, settings.units.flow.size, 0.01))
    if fault := efficiency_fault(curve, FINITE):
        document.fault(row, f"{label}: pump {row.words[1]}, curve {row.words[last]}: {fault}")
    return curve


def read_tariffs(network: Network) -> tuple[dict[str, Tariff], float]:
    """Read each pump's tariff from the network's file, and the file's demand charge."""
    assert network.file is not None
    document = Document(network.file)
    settings, pumps = Settings(document), [pump.id for pump in network.pumps]
    given: dict[str | None, dict[str, Any]] = defaultdict(dict)
    demand_charge = 0.0
    for row in document.rows("ENERGY"):
        key = next((k for k in _KEYS if row.word(len(row.words) - 2).startswith(k)), None)
        if row.word(0).startswith("DEMA"):
            demand_charge = document.number(row, len(row.words) - 1, "[ENERGY]: the demand charge")
        elif row.word(0).startswith("GLOB") and key and len(row.words) > 2:
            given[None][key] = _value(document, settings, row, key)
        elif not (row.word(0).startswith("PUMP") and key and len(row.words) > 3):
            document.fault(
                row, "[ENERGY]: write a row as in 'Global Price 0.1' or 'Pump P1 Efficiency E1'"
            )
        elif row.words[1] in pumps:
            given[row.words[1]][key] = _value(document, settings, row, key)
        else:
            document.unknown(row, "[ENERGY]", "pump", row.words[1], pumps)
    raise_any(document.faults)

    def tariff(pump: str) -> Tariff:
        price, pattern, efficiency = (given[pump].get(k) or given[None].get(k) for k in _KEYS)
        prices = [(price or 0.0) * factor for factor in pattern or (1.0,)]
        return Tariff(prices, _DEFAULT_EFFICIENCY if efficiency is None else efficiency)

    return {pump: tariff(pump) for pump in pumps}, demand_charge
