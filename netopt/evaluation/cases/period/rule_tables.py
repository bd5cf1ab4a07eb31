"""Turns a network's rules into the records that compiled code reads."""

from netopt.evaluation.cases.period import state
from netopt.evaluation.cases.period.setup import PeriodSetup
from netopt.evaluation.cases.period.state import Quantity, Relation, RuleTables
from netopt.hydraulics.link_table import Fields, setting_offset, table
from netopt.model import Command, DarcyWeisbach, Pipe, Premise, Units, Valve
from netopt.model.elements import Link
from netopt.model.schedule import LINK_QUANTITIES, STATUS_WORDS, NoChange, premise_unit
from netopt.model.units import FOOT

_RELATIONS = dict(zip(("=", "<>", "<", "<=", ">", ">="), Relation, strict=True))
# EPANET compares within this much of the file's unit, and of its own unit for a new setting.
_TOLERANCE = 1e-3
_OWN_UNITS = Units("CFS", "FEET")


def _premise(setup: PeriodSetup, premise: Premise) -> Fields:
    """The fields of the record for one condition of a rule, in SI units."""
    name, place = premise.quantity, premise.at or ""
    link = setup.elements[setup.links[place]] if name in LINK_QUANTITIES else None
    index = setup.links[place] if link else setup.nodes.get(place, -1)
    value = STATUS_WORDS.index(premise.value) if isinstance(premise.value, str) else premise.value
    unit = 1.0 if name.endswith("time") else premise_unit(name, link, setup.network.units)
    if name in ("head", "level", "pressure"):
        is_junction = index < len(setup.network.junctions)
        quantity = Quantity.HEAD if is_junction else Quantity.LEVEL
        value += 0.0 if name == "head" else setup.elevations[place]
    elif name == "setting" and isinstance(link, Pipe):
        # EPANET takes a pipe's roughness for its setting, and holds that of Darcy-Weisbach in feet.
        quantity, is_length = Quantity.ROUGHNESS, isinstance(setup.network.loss_law, DarcyWeisbach)
        value, unit = (value * FOOT, FOOT) if is_length else (value, 1.0)
    elif name == "demand":
        quantity = Quantity.INFLOW if place else Quantity.TOTAL_DEMAND
    else:
        quantity = Quantity[name.upper()]
        value += setting_offset(link, setup.elevations) if link and name == "setting" else 0.0
    return {
        "quantity": quantity,
        "relation": _RELATIONS[premise.relation],
        "index": index,
        "value": value,
        "tolerance": _TOLERANCE * unit,
        "alternative": premise.alternative,
    }


def _action(setup: PeriodSetup, command: Command, slots: dict[str, int]) -> Fields:
    """The fields of the record for one action of a rule. A new link is added to `slots`."""
    link: Link = setup.elements[setup.links[command.link]]
    takes_one = not (isinstance(link, Pipe) or (isinstance(link, Valve) and link.kind == "GPV"))
    return setup.command(command) | {
        "slot": slots.setdefault(command.link, len(slots)),
        "has_setting": takes_one and command.setting is not None and not command.closed,
        "is_no_change": isinstance(command, NoChange),
        "tolerance": _TOLERANCE * premise_unit("setting", link, _OWN_UNITS),
    }


def rule_tables(setup: PeriodSetup) -> RuleTables:
    """Build the tables of a network's rules, their premises and their actions."""
    rules: list[Fields] = []
    premises: list[Fields] = []
    actions: list[Fields] = []
    slots: dict[str, int] = {}
    tanks = {tank.id for tank in setup.network.tanks}
    for rule in setup.network.schedule.rules:
        watched = next((setup.nodes[p.at] for p in rule.premises if p.at in tanks), -1)
        row = {"first_premise": len(premises), "priority": rule.priority, "tank_node": watched}
        premises += [_premise(setup, premise) for premise in rule.premises]
        for key, commands in (("first_action", rule.then), ("first_else", rule.otherwise)):
            row[key] = len(actions)
            actions += [_action(setup, c, slots) for c in commands if c.link not in setup.closed]
        rules.append(row | {"stop_premise": len(premises), "stop_action": len(actions)})
    return RuleTables(
        table(state.RULE, rules),
        table(state.PREMISE, premises),
        table(state.ACTION, actions),
        table(state.SLOT, [{}] * len(slots)),
    )
