"""The commented problem file that `netopt init` writes, in a network's own units and ids."""

import math
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from netopt.errors import warn
from netopt.io.catalog_warnings import roughness_to_state
from netopt.io.problems.device_template import device_decisions
from netopt.io.toml_file import quoted
from netopt.model import Catalog, Limits, Network, Units
from netopt.model.converters import Point
from netopt.model.elements import leaks
from netopt.model.loading_start import varies
from netopt.model.schedule_faults import schedule_faults

_METRIC_SIZES = (80, 100, 150, 200, 250, 300, 400, 500, 600, 800, 1000)
_US_SIZES = (3, 4, 6, 8, 10, 12, 16, 20, 24, 30, 36)

_HEAD = """\
# The units are the network file's: diameters ({diameter}), lengths and heads ({length}),
# pressures ({pressure}) and flows ({flow}).
# Costs are per {length}. Paths are relative to this file.
format = 1
name = {name}
network = {network}
# currency = "EUR"

# These prices are made up: put in your own, or replace `sizes` with file = "prices.csv".
# Diameters are inside diameters.
[catalogs.pipes]
{roughness}
sizes = [
{sizes}
]
"""
_TEMPLATE = """\
{head}
# A decision lists pipes, and what may be done to each. Other pipes stay as they are, at no cost.
{decisions}

# The constraints that the design must meet.
[limits]
min_pressure = {min_pressure:g}
applies_to = "demand-junctions"  # or "all-junctions"
max_velocity = {max_velocity:g}
# min_tank_fill = 0.1  # the share of its range that each tank must keep
# max_gradient = 10  # head loss in {length} per 1000 {length} of pipe{examples}

# A loading is a scenario. The design must meet the limits in every loading.
{first_loading}

# A fire at each junction that has a demand, in turn.
# [[loadings]]
# name = "fire"
{fire_start}# fire_flow = {fire:g}
# limits = {{ {incident_limits} }}

# Each pipe out of service, in turn.
# [[loadings]]
# name = "outage"
{grown}# outages = "all"
# limits = {{ {incident_limits} }}

# To count the present value of the pumps' energy:
# [energy]
# price_per_kwh = 0.15
# years = 30
# discount_rate = 0.04
# efficiency = 0.75
{water}"""
_WATER = """
# The present value of the water that leaks lose. This price is made up.
[water]
price_per_m3 = 0.3
years = 10
discount_rate = 0.04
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
actions = ["keep", {repair}"replace", "duplicate"]  # also "reline"
{repair_cost}catalog = "pipes"
never_smaller = true  # never replace a pipe with a smaller one
cost_per_pipe = 2000  # a fixed cost for each pipe that is worked on
{off}together = "by-run"  # one choice for pipes that are joined end to end
{off}reline = {{ cost = 30, roughness = {roughness:g} }}"""
_DAY = """\
[[loadings]]
name = "service"
sustained = true  # day after day, with the file's patterns, tanks and controls; or hours = 24"""
_MOMENT = """\
[[loadings]]
name = "base"  # the network at time zero"""
_DURING = (
    '# during = "service"  # at any hour of its first week, with the tanks and pumps as they are\n'
)
_OWN_LIMITS = """\
# As built, and at today's demand, the places below miss a usual limit. In this loading, each has
# a limit that it meets, or none. Delete a line to have the design make that place meet the limits.\
"""


class OwnLimit(NamedTuple):
    """A `place` of some `kind` that misses a usual limit `today`, and its entry under a `key`.

    The `value` is in the file's units. It is None if the key holds a list.
    """

    key: str
    kind: str
    place: str
    value: float | None
    today: str


class Survey(NamedTuple):
    """What a renewal's template takes from a simulation of the network as built.

    `losses` are lines that say who has no water, and `dry` has their ids. `duties` has the flow and
    the lift of the pumps that run, and `active` the ids of the valves that hold their setting.
    """

    own: Sequence[OwnLimit]
    losses: Sequence[str]
    dry: Collection[str]
    duties: Mapping[str, Point]
    active: Collection[str]


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def usual_limits(units: Units) -> Limits:
    """The template's limits in normal service, which are round numbers in these units."""
    pressure, velocity = units.pressure, units.velocity
    return Limits(
        min_pressure=pressure.to_si(_rounded(pressure.from_si(20))),
        max_pressure=pressure.to_si(_rounded(pressure.from_si(80))),
        max_velocity=velocity.to_si(_rounded(velocity.from_si(3))),
        max_pump_starts=12,
    )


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


def pipe_decisions(network: Network, renewal: bool) -> str:
    """The template's decision: a renewal, or new pipes followed by a commented-out renewal."""
    pipe = next(iter(network.pipes), None)
    name = quoted(pipe.id if pipe else "P1")
    has_leaks, cost = any(map(leaks, network.pipes)), _rounded(15 * network.units.length.size)
    old = _RENEWAL.format(
        pipes='"all"' if renewal else f"[{name}]",
        off="# " if renewal else "",
        repair='"repair", ' if has_leaks else "",
        repair_cost=f"repair = {{ cost = {cost:g} }}  # to stop the leaks; made up\n"
        if has_leaks
        else "",
        size=_rounded(network.units.diameter.from_si(0.2)),
        roughness=network.roughness_unit.from_si(pipe.roughness if pipe else 1),
    )
    comment = "".join(f"\n# {line}" for line in old.splitlines())
    hint = "# For pipes that already exist. `netopt init --renewal` writes this for all pipes."
    return old if renewal else f"{_NEW_BUILD.format(pipe=name)}\n\n{hint}{comment}"


def has_period(network: Network) -> bool:
    """Whether the template's first loading is sustained."""
    return varies(network) and not any(schedule_faults(network))


def own_limit_lines(own: Sequence[OwnLimit]) -> Iterator[str]:
    """The end of a loading's limits: the lists, and then the tables of single places."""
    keys = sorted({limit.key for limit in own}, key=lambda key: (key.endswith("_at"), key))
    yield from ["", _OWN_LIMITS] if own else []
    for key in keys:
        entries = [limit for limit in own if limit.key == key]
        if key.endswith("_at"):
            yield f"\n[loadings.limits.{key}]"
            yield from (f"{quoted(x.place)} = {x.value:g}  # today {x.today}" for x in entries)
        else:
            yield f"{key} = ["
            yield from (f"  {quoted(x.place)},  # today {x.today}" for x in entries)
            yield "]"


def _first_loading(network: Network, growth: float, survey: Survey | None) -> Iterator[str]:
    yield _DAY if has_period(network) else _MOMENT
    yield f"demand_multiplier = {max(growth, 1):.10g}  # the highest demand, over today's"
    if growth != 1:
        yield f"from_multiplier = {min(growth, 1):.10g}  # the limits hold from this demand up"
    if survey is None:
        return
    usual = usual_limits(network.units)
    yield "\n[loadings.limits]  # for this loading alone; each key replaces that of [limits]"
    yield f"max_pressure = {network.units.pressure.from_si(usual.max_pressure or 0):g}"
    if network.pumps and has_period(network):
        starts = next((own for own in survey.own if own.kind == "pump"), None)
        value, note = (starts.value, f"; today {starts.today}") if starts else (None, "")
        yield f"max_pump_starts = {value or usual.max_pump_starts:g}  # of each pump in a day{note}"
    yield from own_limit_lines([own for own in survey.own if own.kind != "pump"])


def _incident_limits(units: Units, own: Sequence[OwnLimit]) -> str:
    """The limits in a fire or an outage. A place keeps its own only if that is the looser."""
    pressure, velocity = _rounded(units.pressure.from_si(14)), _rounded(units.velocity.from_si(5))
    parts = [f"min_pressure = {pressure:g}", f"max_velocity = {velocity:g}"]
    ranges = {"min_pressure_at": (-math.inf, pressure), "max_velocity_at": (velocity, math.inf)}
    for key, (low, high) in ranges.items():
        looser = [x for x in own if x.key == key and low < (x.value or 0) < high]
        if pairs := ", ".join(f"{quoted(x.place)} = {x.value:g}" for x in looser):
            parts.append(f"{key} = {{ {pairs} }}")
    # An exempt junction that has a least pressure is exempt only from the highest.
    held = {x.place for x in own if x.key == "min_pressure_at"}
    waived = [
        x for x in own if x.kind == "junction" and not (x.key == "exempt" and x.place in held)
    ]
    for key in ("exempt", "may_be_cut_off"):
        if ids := ", ".join(quoted(x.place) for x in waived if x.key == key):
            parts.append(f"{key} = [{ids}]")
    return ", ".join(parts)


def _examples(network: Network, survey: Survey | None) -> Iterator[str]:
    """The comments at the end of [limits], without the keys that the first loading replaces."""
    junction = quoted(network.junctions[0].id if network.junctions else "J1")
    usual, unit = usual_limits(network.units), network.units.pressure
    least, most = (unit.from_si(own or 0) for own in (usual.min_pressure, usual.max_pressure))
    examples = {
        "max_pressure": f"{most:g}",
        "min_pressure_at": f"{{ {junction} = {least:g} }}  # for single junctions",
        "exempt": f"[{junction}]  # junctions or tanks that have no limit",
    }
    replaced = {"max_pressure", *(own.key for own in survey.own)} if survey else set()
    return (f"\n# {key} = {example}" for key, example in examples.items() if key not in replaced)


def path_from(target: Path, file: Path) -> str:
    """The path by which a problem file at `target` names another file."""
    try:
        return Path(os.path.relpath(file, target.parent)).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def template_head(network: Network, network_file: Path, target: Path, renewal: bool) -> str:
    """The start of a problem file at `target`: its network, and a catalog with made-up prices."""
    units, prices = network.units, _made_up_prices(network.units)
    roughness = "# A size may also have a roughness; without one, each pipe keeps its own."
    if renewal and (new := roughness_to_state(network)):
        roughness = f"roughness = {network.roughness_unit.from_si(new):.3g}  # of a usual new pipe"
    return _HEAD.format(
        roughness=roughness,
        **{key: getattr(units, key).label for key in ("diameter", "length", "pressure", "flow")},
        name=quoted(network_file.stem),
        network=quoted(path_from(target, network_file)),
        sizes="\n".join(f"  {{ diameter = {d}, cost = {cost:g} }}," for d, cost in prices.items()),
    )


def problem_template(
    network: Network, network_file: Path, target: Path, growth: float, survey: Survey | None
) -> str:
    """The text of a first problem file for the network, to be written at `target`.

    With a `survey` of today's service, it is a renewal.
    """
    units, usual = network.units, usual_limits(network.units)
    has_day = has_period(network)
    if varies(network) and not has_day:
        warn(
            f"{next(schedule_faults(network))}; so the problem is for time zero, and not for a day"
        )
    decisions = pipe_decisions(network, survey is not None)
    if survey:
        decisions += device_decisions(network, survey.duties, survey.active, has_day)
    grown = f"# demand_multiplier = {growth:.10g}\n" if growth > 1 else ""
    losses = "".join(f"# {line}\n" for line in survey.losses) if survey else ""
    return (losses and f"{losses}\n") + _TEMPLATE.format(
        decisions=decisions,
        first_loading="\n".join(_first_loading(network, growth, survey)),
        fire_start=_DURING if has_day else grown,
        grown=grown,
        incident_limits=_incident_limits(units, survey.own if survey else ()),
        examples="".join(_examples(network, survey)),
        head=template_head(network, network_file, target, renewal=survey is not None),
        length=units.length.label,
        water=_WATER if survey and any(map(leaks, network.pipes)) else "",
        min_pressure=units.pressure.from_si(usual.min_pressure or 0),
        max_velocity=units.velocity.from_si(usual.max_velocity or 0),
        fire=_rounded(units.flow.from_si(0.025)),
    )
