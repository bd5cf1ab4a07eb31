"""The records in which compiled code holds a period."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Floats, Ints
from netopt.hydraulics.link_record import Records


class Trigger(IntEnum):
    ALWAYS = 0
    BELOW = 1
    ABOVE = 2
    TIME = 3
    CLOCK = 4


class Quantity(IntEnum):
    TIME = 0
    CLOCK = 1
    STATUS = 2
    TOTAL_DEMAND = 3
    INFLOW = 4
    HEAD = 5
    FLOW = 6
    SETTING = 7
    FILL_TIME = 8
    DRAIN_TIME = 9
    LEVEL = 10
    ROUGHNESS = 11


class Relation(IntEnum):
    EQUAL = 0
    UNEQUAL = 1
    LESS = 2
    AT_MOST = 3
    GREATER = 4
    AT_LEAST = 5


def _record(whole: str = "", real: str = "", flags: str = "") -> np.dtype[np.void]:
    kinds = ((whole, "i8"), (real, "f8"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# `trigger` is the node of the tank that ended the last step, or -1.
CLOCK = _record(
    "now step pattern_step pattern_start report_step rule_step clock_start pattern_count trigger",
    "total_demand",
    "links_changed",
)
# A series is `length` of the `values` from `first` on, and stands at `value`.
SERIES = _record("first length", "value")
# What follows a series, `scale` times over: a node's demand or head, or a pump's speed.
PATTERN_USE = _record("index series", "scale")
# A tank's (head, volume) points are the rows from `first` up to `stop`.
TANK = _record("node first stop", "volume least most", "overflows full empty")
# A link that meets a tank. `no_backward` is its own check valve.
TANK_LINK = _record("link tank", "", "ends_there no_backward")
CONTROL = _record("link trigger tank seconds", "setting volume", "shut")
PREMISE = _record("quantity relation index", "value tolerance", "alternative")
# `slot` is the link's place among those that rules command.
ACTION = _record("link slot", "setting tolerance", "shut has_setting is_no_change")
# Its actions are those from `first_action` up to `first_else`, or else on up to `stop_action`.
RULE = _record(
    "first_premise stop_premise first_action first_else stop_action tank_node", "priority"
)
SLOT = _record("action rule")


class PeriodState(NamedTuple):
    """`status` is the last solve's, as commands have changed it. `inflows` go by node."""

    clock: Records
    links: Records
    demands: Floats
    fixed_heads: Floats
    status: NDArray[np.int8]
    inflows: Floats
    roughness: Floats
    inflow_links: Ints
    values: Floats
    series: Records
    demand_parts: Records
    reservoirs: Records
    pumps: Records
    tanks: Records
    points: Floats
    tank_links: Records
    controls: Records
    pressure_controls: Records


class RuleTables(NamedTuple):
    rules: Records
    premises: Records
    actions: Records
    slots: Records
