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


def record_type(**fields: type) -> np.dtype[np.void]:
    """A record type with these fields, each an `int`, a `float` or a `bool`."""
    codes = {int: "i8", float: "f8", bool: "?"}
    return np.dtype([(name, codes[kind]) for name, kind in fields.items()], align=True)


# `trigger` is the node of the tank that ended the last step, or -1.
CLOCK = record_type(
    now=int,
    step=int,
    pattern_step=int,
    pattern_start=int,
    report_step=int,
    rule_step=int,
    clock_start=int,
    pattern_count=int,
    trigger=int,
    total_demand=float,
    links_changed=bool,
)
# A series is `length` of the `values` from `first` on, and `value` is the current one.
SERIES = record_type(first=int, length=int, value=float)
# A node's demand or head, or a pump's speed, that is `scale` times the value of a series.
# The `scale` of a demand with a `base` is that times the demand multiplier.
PATTERN_USE = record_type(index=int, series=int, scale=float, base=float)
# A tank's (head, volume) points are the rows from `first` up to `stop`.
TANK = record_type(
    node=int,
    first=int,
    stop=int,
    volume=float,
    least=float,
    most=float,
    overflows=bool,
    full=bool,
    empty=bool,
)
# A link that meets a tank.
TANK_LINK = record_type(link=int, tank=int, ends_there=bool)
CONTROL = record_type(
    link=int, trigger=int, tank=int, seconds=int, setting=float, volume=float, shut=bool
)
PREMISE = record_type(
    quantity=int, relation=int, index=int, value=float, tolerance=float, alternative=bool
)
# `slot` is the link's place among those that rules command.
ACTION = record_type(
    link=int,
    slot=int,
    setting=float,
    tolerance=float,
    shut=bool,
    has_setting=bool,
    is_no_change=bool,
)
# Its actions are those from `first_action` up to `first_else`, or else on up to `stop_action`.
RULE = record_type(
    first_premise=int,
    stop_premise=int,
    first_action=int,
    first_else=int,
    stop_action=int,
    tank_node=int,
    priority=float,
)
SLOT = record_type(action=int, rule=int)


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
