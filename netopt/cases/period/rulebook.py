"""Turns a network's rules into the records that compiled code reads."""

from netopt.cases.period import clockwork
from netopt.cases.period.clockwork import Quantity, Relation, Rulebook
from netopt.cases.period.winding import Fields, Winder, table
from netopt.hydraulics.link_table import setting_offset
from netopt.model import Command, DarcyWeisbach, Pipe, Premise, Units, Valve
from netopt.model.elements import Link
from netopt.model.schedule import LINK_QUANTITIES, STATUS_WORDS, NoChange, premise_unit
from netopt.model.units import FOOT

_RELATIONS = dict(zip(("=", "<>", "<", "<=", ">", ">="), Relation, strict=True))
# EPANET compares within this much of the file's unit, and of its own unit for a new setting.
_TOLERANCE = 1e-3
_OWN_UNITS = Units("CFS", "FEET")


def _premise(winder: Winder, premise: Premise) -> Fields:
    name, place = premise.quantity, premise.at or ""
    link = winder.elements[winder.links[place]] if name in LINK_QUANTITIES else None
    index = winder.links[place] if link else winder.nodes.get(place, -1)
    value = STATUS_WORDS.index(premise.value) if isinstance(premise.value, str) else premise.value
    unit = 1.0 if name.endswith("time") else premise_unit(name, link, winder.network.units)
    if name in ("head", "level", "pressure"):
        is_junction = index < len(winder.network.junctions)
        quantity = Quantity.HEAD if is_junction else Quantity.LEVEL
        value += 0.0 if name == "head" else winder.elevations[place]
    elif name == "setting" and isinstance(link, Pipe):
        # EPANET takes a pipe's roughness for its setting, and holds that of Darcy-Weisbach in feet.
        quantity, is_length = Quantity.ROUGHNESS, isinstance(winder.network.loss_law, DarcyWeisbach)
        value, unit = (value * FOOT, FOOT) if is_length else (value, 1.0)
    elif name == "demand":
        quantity = Quantity.INFLOW if place else Quantity.TOTAL_DEMAND
    else:
        quantity = Quantity[name.upper()]
        value += setting_offset(link, winder.elevations) if link and name == "setting" else 0.0
    return {
        "quantity": quantity,
        "relation": _RELATIONS[premise.relation],
        "index": index,
        "value": value,
        "tolerance": _TOLERANCE * unit,
        "alternative": premise.alternative,
    }


def _action(winder: Winder, command: Command, slots: dict[str, int]) -> Fields:
    link: Link = winder.elements[winder.links[command.link]]
    takes_one = not (isinstance(link, Pipe) or (isinstance(link, Valve) and link.kind == "GPV"))
    return winder.command(command) | {
        "slot": slots.setdefault(command.link, len(slots)),
        "has_setting": takes_one and command.setting is not None and not command.closed,
        "is_no_change": isinstance(command, NoChange),
        "tolerance": _TOLERANCE * premise_unit("setting", link, _OWN_UNITS),
    }


def rulebook(winder: Winder) -> Rulebook:
    rules: list[Fields] = []
    premises: list[Fields] = []
    actions: list[Fields] = []
    slots: dict[str, int] = {}
    tanks = {tank.id for tank in winder.network.tanks}
    for rule in winder.network.schedule.rules:
        watched = next((winder.nodes[p.at] for p in rule.premises if p.at in tanks), -1)
        row = {"first_premise": len(premises), "priority": rule.priority, "tank_node": watched}
        premises += [_premise(winder, premise) for premise in rule.premises]
        for key, commands in (("first_action", rule.then), ("first_else", rule.otherwise)):
            row[key] = len(actions)
            actions += [_action(winder, c, slots) for c in commands if c.link not in winder.closed]
        rules.append(row | {"stop_premise": len(premises), "stop_action": len(actions)})
    return Rulebook(
        table(clockwork.RULE, rules),
        table(clockwork.PREMISE, premises),
        table(clockwork.ACTION, actions),
        table(clockwork.SLOT, [{}] * len(slots)),
    )
