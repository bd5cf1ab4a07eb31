"""The commented problem file that `netopt init` writes, in a network's own units and ids."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from netopt.errors import warn
from netopt.io.problems.device_template import device_decisions
from netopt.io.toml_file import quoted
from netopt.model import Catalog, Decision, Limits, Loading, Network, Problem, Size, Units
from netopt.model.converters import Point
from netopt.model.loading_start import peak_hour, varies
from netopt.model.schedule_faults import schedule_faults

_METRIC_SIZES = (80, 100, 150, 200, 250, 300, 400, 500, 600, 800, 1000)
_US_SIZES = (3, 4, 6, 8, 10, 12, 16, 20, 24, 30, 36)

_TEMPLATE = """\
# Diameters are in {diameter}, lengths and heads in {length}, pressures in {pressure},
# and flows in {flow}, as in the network file.
# Costs are per {length}. Paths are relative to this file.
format = 1
name = {name}
network = {network}
# currency = "EUR"

# These prices are made up: put in your own, or replace `sizes` with file = "prices.csv".
# Diameters are inside diameters.
# A size may also have a roughness; without one, each pipe keeps its own.
[catalogs.pipes]
sizes = [
{sizes}
]

# A decision lists pipes, and what may be done to each. Other pipes stay as they are, at no cost.
{decisions}

# The constraints that the design must meet.
[limits]
min_pressure = {min_pressure:g}
applies_to = "demand-junctions"  # or "all-junctions"
max_velocity = {max_velocity:g}
# min_tank_fill = 0.1  # the share of its range that each tank must keep
# max_gradient = 10  # head loss in {length} per 1000 {length} of pipe
# max_pressure = {max_pressure:g}
{own_limits}

# A loading is a scenario. The design must meet the limits in every loading.
{first_loading}

# A fire at each junction that has a demand, in turn.
# [[loadings]]
# name = "fire"
{fire_start}# fire_flow = {fire:g}
# limits = {{ min_pressure = {fire_pressure:g}, max_velocity = {fire_velocity:g} }}

# Each pipe out of service, in turn.
# [[loadings]]
# name = "outage"
{grown}# outages = "all"
# limits = {{ min_pressure = {fire_pressure:g}, max_velocity = {fire_velocity:g} }}

# To count the present value of the pumps' energy:
# [energy]
# price_per_kwh = 0.15
# years = 30
# discount_rate = 0.04
# efficiency = 0.75
"""


_NEW_BUILD = """\
[[decisions]]
pipes = "all"  # or a list, such as [{pipe}]
actions = ["new"]  # add "omit" if a pipe may be left out
catalog = "pipes"\
"""
_RENEWAL = """\
[[decisions]]
pipes = {pipes}  # or a list, or a selection such as {{ tag = "old", max_diameter = {size:g} }}
actions = ["keep", "replace", "duplicate"]  # also "reline"
catalog = "pipes"
never_smaller = true  # never replace a pipe with a smaller one
cost_per_pipe = 2000  # a fixed cost for each pipe that is worked on
{off}together = "by-run"  # one choice for pipes that are joined end to end
{off}reline = {{ cost = 30, roughness = {roughness:g} }}"""
_DAY = """\
[[loadings]]
name = "service"
sustained = true  # four weeks, with the file's patterns, tanks and controls; or hours = 24"""
_MOMENT = """\
[[loadings]]
name = "base"  # the network at time zero"""
_OWN_LIMITS = """\
# As built, and at today's demand, the places below miss the limits above. Each has been given
# a limit that it meets, or none. Delete a line to have the design make that place meet the limits.\
"""
_MIN_PRESSURE, _MAX_VELOCITY = 20, 3  # in m and in m/s


class OwnLimit(NamedTuple):
    """A `place` of some `kind` that misses a usual limit `today`, and its entry under a `key`.

    The `value` is in the file's units. It is None if the key holds a list.
    """

    key: str
    kind: str
    place: str
    value: float | None
    today: str


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _made_up_prices(units: Units) -> dict[int, float]:
    return {
        size: _rounded(1000 * units.diameter.to_si(size) ** 1.4 * units.length.size)
        for size in (_METRIC_SIZES if units.is_metric else _US_SIZES)
    }


def is_made_up(catalog: Catalog, units: Units) -> bool:
    """Whether most of a catalog's prices are still the example prices of `netopt init`."""
    prices = _made_up_prices(units)
    same = sum(
        math.isclose(
            size.cost * units.length.size,
            prices.get(round(units.diameter.from_si(size.diameter)), -1),
        )
        for size in catalog.sizes
    )
    return same > max(len(catalog.sizes) / 2, 1)


def _decisions(network: Network, renewal: bool) -> str:
    """The template's decision: a renewal, or new pipes followed by a commented-out renewal."""
    pipe = next(iter(network.pipes), None)
    name = quoted(pipe.id if pipe else "P1")
    old = _RENEWAL.format(
        pipes='"all"' if renewal else f"[{name}]",
        off="# " if renewal else "",
        size=_rounded(network.units.diameter.from_si(0.2)),
        roughness=network.roughness_unit.from_si(pipe.roughness if pipe else 1),
    )
    comment = "".join(f"\n# {line}" for line in old.splitlines())
    hint = "# For pipes that already exist. `netopt init --renewal` writes this for all pipes."
    return old if renewal else f"{_NEW_BUILD.format(pipe=name)}\n\n{hint}{comment}"


def _has_period(network: Network) -> bool:
    return varies(network) and not any(schedule_faults(network))


def renewal_at_todays_demand(network: Network) -> Problem:
    """The template's renewal with the usual limits at every place, and without real prices."""
    pressure, velocity = network.units.pressure, network.units.velocity
    limits = Limits(
        min_pressure=pressure.to_si(_rounded(pressure.from_si(_MIN_PRESSURE))),
        max_velocity=velocity.to_si(_rounded(velocity.from_si(_MAX_VELOCITY))),
        applies_to="demand-junctions",
    )
    decision = Decision(network.select(), Catalog([Size(1.0, 1.0)]), ["keep", "duplicate"])
    return Problem(network, [decision], limits, loadings=[Loading(sustained=_has_period(network))])


def _own_limits(own: Sequence[OwnLimit], junction: str, min_pressure: float) -> str:
    """The end of [limits]: the lists and then the tables of single places, or examples of them."""
    examples = {
        "min_pressure_at": f"{{ {junction} = {min_pressure:g} }}  # for single junctions",
        "exempt": f"[{junction}]  # junctions or tanks that have no limit",
    }
    keys = sorted({limit.key for limit in own}, key=lambda key: (key.endswith("_at"), key))
    lines = [f"# {key} = {example}" for key, example in examples.items() if key not in keys]
    lines += ["", _OWN_LIMITS] if own else []
    for key in keys:
        entries = [limit for limit in own if limit.key == key]
        if key.endswith("_at"):
            lines += ["", f"[limits.{key}]"]
            lines += [f"{quoted(x.place)} = {x.value:g}  # today {x.today}" for x in entries]
        else:
            lines += [
                f"{key} = [",
                *(f"  {quoted(x.place)},  # today {x.today}" for x in entries),
                "]",
            ]
    return "\n".join(lines)


def problem_template(
    network: Network,
    network_file: Path,
    target: Path,
    *,
    renewal: bool,
    growth: float,
    own: Sequence[OwnLimit],
    duties: Mapping[str, Point],
) -> str:
    """The text of a first problem file for the network, to be written at `target`.

    A renewal has its places' `own` limits, and larger pumps that are made from today's `duties`.
    """
    units = network.units
    try:
        path = Path(os.path.relpath(network_file, target.parent))
    except ValueError:  # on another drive
        path = network_file.resolve()
    prices = _made_up_prices(units)
    junction = quoted(network.junctions[0].id if network.junctions else "J1")
    has_day, min_pressure = _has_period(network), _rounded(units.pressure.from_si(_MIN_PRESSURE))
    if varies(network) and not has_day:
        warn(
            f"{next(schedule_faults(network))}; so the problem is for time zero, and not for a day"
        )
    demand = f"demand_multiplier = {growth:.10g}  # the future demand, over today's"
    fire_start = (
        f"# hour = {peak_hour(network, 24):.10g}  # the hour of peak demand\n" if has_day else ""
    )
    fire_start += "# tank_fill = 0.2  # tanks are 20% full\n" if has_day and network.tanks else ""
    grown = f"# demand_multiplier = {growth:.10g}\n" if growth != 1 else ""
    return _TEMPLATE.format(
        decisions=_decisions(network, renewal)
        + (device_decisions(network, duties) if renewal and has_day else ""),
        first_loading=f"{_DAY if has_day else _MOMENT}\n{demand}",
        fire_start=fire_start + grown,
        grown=grown,
        own_limits=_own_limits(own, junction, min_pressure),
        **{key: getattr(units, key).label for key in ("diameter", "length", "pressure", "flow")},
        name=quoted(network_file.stem),
        network=quoted(path.as_posix()),
        sizes="\n".join(f"  {{ diameter = {d}, cost = {cost:g} }}," for d, cost in prices.items()),
        min_pressure=min_pressure,
        max_pressure=_rounded(units.pressure.from_si(80)),
        fire_pressure=_rounded(units.pressure.from_si(14)),
        max_velocity=_rounded(units.velocity.from_si(_MAX_VELOCITY)),
        fire_velocity=_rounded(units.velocity.from_si(5)),
        fire=_rounded(units.flow.from_si(0.025)),
    )
