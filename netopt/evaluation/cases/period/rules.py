"""Kernels that test EPANET's rules and carry out their actions, between two solves.

Rules see the current tank levels, but the flows and heads of the last solve.
"""

import math

from netopt.arrays import Floats
from netopt.evaluation.cases.period.controls import command
from netopt.evaluation.cases.period.state import PeriodState, Quantity, Relation, RuleTables
from netopt.evaluation.cases.period.tanks import ZERO_FLOW, advance_tanks
from netopt.hydraulics.compiling import inlined
from netopt.hydraulics.link_record import Kind, Record, Status
from netopt.model.schedule import DAY


@inlined
def _time_holds(period: PeriodState, premise: Record, passed: int) -> bool:
    """Whether a premise on a time holds. It is equal if it fell in the seconds just passed."""
    clock, time = period.clock[0], premise.value
    first, last = clock.now - passed + 1, clock.now
    if premise.quantity == Quantity.CLOCK:
        first, last = (first + clock.clock_start) % DAY, (last + clock.clock_start) % DAY
    if premise.relation <= Relation.UNEQUAL:
        fell = first <= time <= last if first <= last else time >= first or time <= last
        return bool(fell == (premise.relation == Relation.EQUAL))
    if premise.relation <= Relation.AT_MOST:
        return bool(last < time or (last == time and premise.relation == Relation.AT_MOST))
    return bool(last > time or (last == time and premise.relation == Relation.AT_LEAST))


@inlined
def _status_holds(period: PeriodState, premise: Record) -> bool:
    wanted = Relation.EQUAL if period.status[premise.index] == premise.value else Relation.UNEQUAL
    return bool(premise.relation == wanted)


@inlined
def _tank_seconds(period: PeriodState, premise: Record) -> float:
    """The seconds until a premise's tank is full or empty, or NaN if it is not on its way."""
    filling = premise.quantity == Quantity.FILL_TIME
    for tank in period.tanks:
        inflow = period.inflows[tank.node]
        if tank.node == premise.index and (inflow if filling else -inflow) > ZERO_FLOW:
            return float(((tank.most if filling else tank.least) - tank.volume) / inflow)
    return math.nan


@inlined
def _value(period: PeriodState, premise: Record, flows: Floats, heads: Floats) -> float:
    """The current value of the quantity that a premise tests.

    It is NaN where the quantity has no value, and then no comparison holds.
    """
    index = premise.index
    if premise.quantity == Quantity.TOTAL_DEMAND:
        return float(period.clock[0].total_demand)
    if premise.quantity == Quantity.INFLOW:
        return float(period.inflows[index])
    if premise.quantity == Quantity.HEAD:
        return float(heads[index])
    if premise.quantity == Quantity.LEVEL:
        return float(period.fixed_heads[index])
    if premise.quantity == Quantity.FLOW:
        return float(abs(flows[index]))
    if premise.quantity == Quantity.SETTING:
        return float(period.links[index].setting)
    if premise.quantity == Quantity.ROUGHNESS:
        return float(period.roughness[index])
    return _tank_seconds(period, premise)


@inlined
def _compares(excess: float, relation: int, tolerance: float) -> bool:
    """Whether a relation holds, given the left side less the right side as `excess`.

    As in EPANET, the tolerance widens < and >, and narrows <= and >=.
    """
    if relation <= Relation.UNEQUAL:
        return abs(excess) <= tolerance if relation == Relation.EQUAL else abs(excess) >= tolerance
    if relation <= Relation.AT_MOST:
        return excess <= (tolerance if relation == Relation.LESS else -tolerance)
    return excess >= (-tolerance if relation == Relation.GREATER else tolerance)


@inlined
def _premise_holds(
    period: PeriodState, premise: Record, flows: Floats, heads: Floats, passed: int
) -> bool:
    if premise.quantity <= Quantity.CLOCK:
        return _time_holds(period, premise, passed)
    if premise.quantity == Quantity.STATUS:
        return _status_holds(period, premise)
    excess = _value(period, premise, flows, heads) - premise.value
    return _compares(excess, premise.relation, premise.tolerance)


@inlined
def _choose_actions(
    period: PeriodState, tables: RuleTables, flows: Floats, heads: Floats, passed: int
) -> None:
    """Test every rule, and give each link's slot the action of the highest priority.

    Premises are read from left to right, and a false result ends them at the next AND.
    """
    for slot in tables.slots:
        slot.rule = -1
    for number in range(len(tables.rules)):
        rule, holds = tables.rules[number], True
        for position in range(rule.first_premise, rule.stop_premise):
            premise = tables.premises[position]
            if holds != premise.alternative:
                holds = _premise_holds(period, premise, flows, heads, passed)
            elif not holds:
                break
        first = rule.first_action if holds else rule.first_else
        for action in range(first, rule.first_else if holds else rule.stop_action):
            slot = tables.slots[tables.actions[action].slot]
            if slot.rule < 0 or rule.priority > tables.rules[slot.rule].priority:
                slot.action, slot.rule = action, number


@inlined
def _act(period: PeriodState, action: Record) -> bool:
    """Carry out a rule's action. Return whether EPANET sees a change, which ends the step."""
    link, status = period.links[action.link], period.status[action.link]
    if action.has_setting:
        due = not abs(link.setting - action.setting) <= action.tolerance
    else:
        due = action.shut != (status == Status.CLOSED) and not action.is_no_change
    if due:
        # A rule's setting, unlike a control's, does not make a valve ACTIVE, except an FCV.
        status = Status.OPEN.value if link.shut else status
        command(period, action.link, action.shut, action.setting)
        if action.has_setting and link.kind >= Kind.PRV and link.kind != Kind.FCV:
            period.status[action.link] = status
    return bool(due)


@inlined
def run_rules(
    period: PeriodState, tables: RuleTables, flows: Floats, heads: Floats, step: int
) -> None:
    """Let up to `step` seconds pass, ending at the first test at which a rule changes something."""
    clock = period.clock[0]
    end, acted = clock.now + step, False
    planned, clock.trigger = clock.trigger, -1
    while clock.now < end and not acted:
        passed = min(clock.rule_step - clock.now % clock.rule_step, end - clock.now)
        clock.now += passed
        advance_tanks(period, passed)
        _choose_actions(period, tables, flows, heads, passed)
        for slot in tables.slots:
            if slot.rule >= 0 and _act(period, tables.actions[slot.action]):
                acted, clock.trigger = True, tables.rules[slot.rule].tank_node
    if not acted:
        clock.trigger = planned
