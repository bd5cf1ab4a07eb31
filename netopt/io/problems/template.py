"""The commented problem file that `netopt init` writes, in a network's own units and ids."""

import json
import math
import os
from pathlib import Path

from netopt.errors import warn
from netopt.model import Catalog, Network, Units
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
# max_gradient = 10  # head loss in {length} per 1000 {length} of pipe
# max_pressure = {max_pressure:g}
# min_pressure_at = {{ {junction} = {min_pressure:g} }}  # for single junctions
# exempt = [{junction}]  # junctions or tanks that have no limit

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
# outages = "all"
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
{off}cost_per_pipe = 2000  # a fixed cost for each pipe that is worked on
{off}together = "by-run"  # one choice for pipes that are joined end to end
{off}reline = {{ cost = 30, roughness = {roughness:g} }}"""
_DAY = """\
[[loadings]]
name = "day"
hours = 24  # an extended-period simulation, with the file's patterns, tanks and controls
# limits = { min_tank_fill = 0.1, max_tank_drop = 0.1 }  # shares of each tank's range"""
_MOMENT = """\
[[loadings]]
name = "base"  # the demands in the file
# demand_multiplier = 1.5"""


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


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
    name = _quoted(pipe.id if pipe else "P1")
    old = _RENEWAL.format(
        pipes='"all"' if renewal else f"[{name}]",
        off="# " * renewal,
        size=_rounded(network.units.diameter.from_si(0.2)),
        roughness=network.roughness_unit.from_si(pipe.roughness if pipe else 1),
    )
    comment = "".join(f"\n# {line}" for line in old.splitlines())
    hint = "# For pipes that already exist. `netopt init --renewal` writes this for all pipes."
    return old if renewal else f"{_NEW_BUILD.format(pipe=name)}\n\n{hint}{comment}"


def problem_template(network: Network, network_file: Path, target: Path, *, renewal: bool) -> str:
    """The text of a first problem file for the network, to be written at `target`."""
    units = network.units
    try:
        path = Path(os.path.relpath(network_file, target.parent))
    except ValueError:  # on another drive
        path = network_file.resolve()
    prices = _made_up_prices(units)
    junction = next(iter(network.junctions), None)
    has_day = varies(network)
    if has_day and (fault := next(schedule_faults(network), None)):
        warn(f"{fault}; so the problem is for time zero, and not for a day")
        has_day = False
    fire_start = (
        f"# hour = {peak_hour(network, 24):.10g}  # the hour of peak demand\n" if has_day else ""
    )
    fire_start += "# tank_fill = 0.2  # tanks are 20% full\n" if has_day and network.tanks else ""
    return _TEMPLATE.format(
        decisions=_decisions(network, renewal),
        first_loading=_DAY if has_day else _MOMENT,
        fire_start=fire_start,
        **{key: getattr(units, key).label for key in ("diameter", "length", "pressure", "flow")},
        name=_quoted(network_file.stem),
        network=_quoted(path.as_posix()),
        sizes="\n".join(f"  {{ diameter = {d}, cost = {cost:g} }}," for d, cost in prices.items()),
        junction=_quoted(junction.id if junction else "J1"),
        min_pressure=_rounded(units.pressure.from_si(20)),
        max_pressure=_rounded(units.pressure.from_si(80)),
        fire_pressure=_rounded(units.pressure.from_si(14)),
        max_velocity=_rounded(units.velocity.from_si(3)),
        fire_velocity=_rounded(units.velocity.from_si(5)),
        fire=_rounded(units.flow.from_si(0.025)),
    )
