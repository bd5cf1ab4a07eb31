"""The arrays and record types that hold the state of an extended-period simulation."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Bools, Floats, Ints
from netopt.hydraulics.by_reference import by_reference
from netopt.hydraulics.link_record import Records


class Trigger(IntEnum):
    """What makes a control act: a tank level, the elapsed time or the time of day."""

    ALWAYS = 0
    BELOW = 1
    ABOVE = 2
    TIME = 3
    CLOCK = 4


class Quantity(IntEnum):
    """What a premise of a rule tests."""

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
    """The comparison in a premise of a rule: =, <>, <, <=, > or >=."""

    EQUAL = 0
    UNEQUAL = 1
    LESS = 2
    AT_MOST = 3
    GREATER = 4
    AT_LEAST = 5


def record_type(whole: str = "", real: str = "", flags: str = "") -> np.dtype[np.void]:
    """A record type from the names of its integer, float and boolean fields."""
    kinds = ((whole, "i8"), (real, "f8"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# `trigger` is the node of the tank that ended the last step, or -1.
CLOCK = record_type(
    "now step pattern_step pattern_start report_step rule_step clock_start pattern_count trigger",
    "total_demand",
    "links_changed",
)
# A series is `length` of the `values` from `first` on, and `value` is the current one.
SERIES = record_type("first length", "value")
# A node's demand or head, or a pump's speed, that is `scale` times the value of a series.
PATTERN_USE = record_type("index series", "scale")
# A tank's (head, volume) points are the rows from `first` up to `stop`.
TANK = record_type("node first stop", "volume least most", "overflows full empty")
# A link that meets a tank.
TANK_LINK = record_type("link tank", "", "ends_there")
CONTROL = record_type("link trigger tank seconds", "setting volume", "shut")
PREMISE = record_type("quantity relation index", "value tolerance", "alternative")
# `slot` is the link's place among those that rules command.
ACTION = record_type("link slot", "setting tolerance", "shut has_setting is_no_change")
# Its actions are those from `first_action` up to `first_else`, or else on up to `stop_action`.
RULE = record_type(
    "first_premise stop_premise first_action first_else stop_action tank_node", "priority"
)
SLOT = record_type("action rule")


@by_reference
class PeriodState(NamedTuple):
    """The arrays that the kernels of an extended-period simulation read and update.

    `status` is that of the last solve, as commands have changed it since. `inflows` has an entry
    per node. `stalled` is true for a pump that is shut because it stalled. `changing_links` are the
    pumps and valves, and then the pipes that a command or a tank may change.
    """

    clock: Records
    links: Records
    demands: Floats
    fixed_heads: Floats
    status: NDArray[np.int8]
    stalled: Bools
    changing_links: Ints
    inflows: Floats
    diameters: Floats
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


@by_reference
class RuleTables(NamedTuple):
    """A network's rules as record arrays. `slots` has the action chosen for each link."""

    rules: Records
    premises: Records
    actions: Records
    slots: Records
