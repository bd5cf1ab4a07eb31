"""The decisions on devices that `netopt init --renewal` writes, at made-up prices."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from netopt.errors import InputError, warn
from netopt.io.inp.energy import read_tariffs
from netopt.io.problems.device_options import level_controls
from netopt.io.toml_file import quoted
from netopt.model import DeviceDecision, DeviceOption, HeadCurve, Network, Pump, Tank
from netopt.model.converters import Point
from netopt.model.elements import level_range
from netopt.model.objective import WATER_WEIGHT
from netopt.model.schedule import all_commands
from netopt.model.units import Unit

# Each larger pump is rated for so many times today's flow, and so many times today's head.
_LARGER_PUMPS = ((1.35, 1.0), (1.35, 1.15), (1.8, 1.0), (1.8, 1.15), (2.5, 1.3))
# A pump whose flow is within these shares of its rated flow suits its duty.
_NEAR_RATED = (0.8, 1.2)
# For a pump without a curve, in shares of its duty. A steep one would raise the night's pressure.
_USUAL_CURVE = ((0.0, 1.15), (1.0, 1.0), (1.75, 0.55))
# In m: how much higher a PRV may be set.
_HIGHER_SETTINGS = (2, 5, 10, 20)
_FILLS = "[0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.98]"
_VOLUME_STEP = 2.0
_MOST_VOLUMES = 12
_TANK_CHANGE_COST, _PUMP_CHANGE_COST = 10000, 5000
# A volume and its price are each rounded to two digits, which moves the price by up to this share.
_PRICE_ROUNDING = 0.09

_CONTROLS = """\
# The tank levels at which these links switch, as shares of each tank's range.
[[decisions]]
controls = {ids}
actions = ["keep", "set"]
fills = {fills}
cost_per_change = 1000"""
_VALVE = """\
[[decisions]]
valves = [{id}]  # this PRV holds its zone down, at {setting:g} {unit} today
actions = ["keep", "set"]
settings = [{settings}]
cost_per_change = 1000"""
_TANKS = """\
# More storage, in {unit}³. A tank grows in diameter, and keeps its levels. The prices are made up.
[catalogs.storage]
volumes = [
{volumes}
]

[[decisions]]
tanks = {ids}
actions = ["keep", "enlarge"]
catalog = "storage"
cost_per_change = {extra}"""
_PUMP = """\
[catalogs.{catalog}]
models = [
{models}
]

[[decisions]]
pumps = [{id}]
actions = ["keep", "replace"]
catalog = {catalog}
cost_per_change = {extra}"""
_PUMPS_COMMENT = """\
# Larger pumps, rated for so many times the flow and the head at which each pump works today.
# A curve is a list of [flow, head], or of [flow, efficiency]. The prices are made up."""


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):.10g}"


def _tank_price(volume: float) -> float:
    return float(1500 * volume**0.75)


def _pump_price(curve: Iterable[Point]) -> float:
    kilowatts = max(flow * head for flow, head in curve) * WATER_WEIGHT / 1000
    return float(8000 * kilowatts**0.6)


def _has_made_up_price(option: DeviceOption, length: Unit) -> bool:
    laid = next(iter(option.elements), None)
    if isinstance(laid, Pump) and isinstance(laid.curve, HeadCurve):
        price, extra = _pump_price(laid.curve.points), _PUMP_CHANGE_COST
    elif isinstance(volume := option.details.get("volume"), float):
        price, extra = _tank_price(volume * length.size**3), _TANK_CHANGE_COST
    else:
        return False
    return abs(option.cost - extra - price) <= _PRICE_ROUNDING * price


def has_made_up_prices(device: DeviceDecision, length: Unit) -> bool:
    """Whether a pump's or a tank's prices are still the example prices of `netopt init`."""
    paid = [option for option in device.options if option.cost]
    return len(paid) > 1 and all(_has_made_up_price(option, length) for option in paid)


def _listed(ids: list[str]) -> str:
    return f"[{', '.join(map(quoted, ids))}]"


def _controls(network: Network) -> Iterator[str]:
    links = dict.fromkeys(control.link for control in network.schedule.controls)
    if ids := [link for link in links if level_controls(network, link)]:
        yield _CONTROLS.format(ids=_listed(ids), fills=_FILLS)


def _valves(network: Network, active: Collection[str]) -> Iterator[str]:
    """Higher settings for the active PRVs, except those whose setting a control replaces."""
    commanded = {c.link for c in all_commands(network.schedule) if c.setting is not None}
    commanded |= {c.link for c in network.controls if c.setting is not None}
    unit = network.units.pressure
    for valve in network.valves:
        if valve.kind == "PRV" and valve.id in active and valve.id not in commanded:
            today = valve.setting or 0
            higher = (round(unit.from_si(today + rise), 1) for rise in _HIGHER_SETTINGS)
            yield _VALVE.format(
                id=quoted(valve.id),
                setting=unit.from_si(today),
                unit=unit.label,
                settings=", ".join(f"{setting:g}" for setting in higher),
            )


def _volume(tank: Tank) -> float:
    """The volume between a cylindrical tank's levels, and 0 for any other tank."""
    lowest, highest = (0.0, 0.0) if tank.volume_curve else level_range(tank) or (0.0, 0.0)
    return math.pi / 4 * (tank.diameter or 0) ** 2 * (highest - lowest)


def _tanks(network: Network) -> Iterator[str]:
    if not (tanks := {tank.id: _volume(tank) for tank in network.tanks if _volume(tank) > 0}):
        return
    most, length = 1.5 * max(tanks.values()), network.units.length
    volumes = (most / _VOLUME_STEP**n for n in reversed(range(_MOST_VOLUMES)))
    rows = (
        f"  {{ volume = {_rounded(v / length.size**3)}, cost = {_rounded(_tank_price(v))} }},"
        for v in volumes
        if v >= min(tanks.values()) / 5
    )
    yield _TANKS.format(
        unit=length.label,
        volumes="\n".join(rows),
        ids=_listed(list(tanks)),
        extra=_TANK_CHANGE_COST,
    )


def _pairs(points: Iterable[Point], flow: float, size: float) -> str:
    return f"[{', '.join(f'[{x / flow:.6g}, {y / size:.6g}]' for x, y in points)}]"


def _efficiency_curves(network: Network) -> dict[str, list[Point]]:
    """The efficiency curves that the network's file gives its pumps, by pump."""
    try:
        tariffs, _ = read_tariffs(network)
    except InputError as error:
        warn(f"{error.faults[0]}; so the larger pumps get no efficiency curves")
        return {}
    return {
        pump: [(flow, min(max(share, 0.0), 1.0)) for flow, share in tariff.efficiency]
        for pump, tariff in tariffs.items()
        if isinstance(tariff.efficiency, tuple)
    }


def _rated_point(points: tuple[Point, ...], efficiency: list[Point]) -> Point:
    """The point in the middle half of a curve with the best efficiency, or else the most power."""
    if len(points) in (1, 3) and not efficiency:
        return points[len(points) // 2]
    flows = np.linspace(points[0][0], points[-1][0], 101)[25:76]
    heads = np.interp(flows, *np.transpose(points))
    best = np.argmax(np.interp(flows, *np.transpose(efficiency)) if efficiency else flows * heads)
    return float(flows[best]), float(heads[best])


def _to_duty(rated: Point, duty: Point | None) -> Point:
    """The factors on flow and head that move a pump's rated point to its duty, if that is far."""
    if duty is None or min(rated) <= 0 or _NEAR_RATED[0] <= duty[0] / rated[0] <= _NEAR_RATED[1]:
        return 1.0, 1.0
    return duty[0] / rated[0], duty[1] / rated[1]


def _pump_model(
    points: tuple[Point, ...],
    efficiency: list[Point],
    to_duty: Point,
    larger: Point,
    network: Network,
) -> str:
    flow, head = network.units.flow.size, network.units.length.size
    factors = to_duty[0] * larger[0], to_duty[1] * larger[1]
    curve = [(q * factors[0], h * factors[1]) for q, h in points]
    keys = f'label = "flow x{larger[0]:g}, head x{larger[1]:g}"'
    keys += f", curve = {_pairs(curve, flow, head)}"
    if efficiency:
        scaled = [(q * factors[0], share) for q, share in efficiency]
        keys += f", efficiency = {_pairs(scaled, flow, 1)}"
    return f"  {{ {keys}, cost = {_rounded(_pump_price(curve))} }},"


def _pumps(network: Network, duties: Mapping[str, Point]) -> Iterator[str]:
    efficiencies = _efficiency_curves(network) if network.pumps else {}
    for pump in network.pumps:
        if isinstance(pump.curve, HeadCurve):
            points = pump.curve.points
        elif pump.id in duties:
            flow, lift = duties[pump.id]
            points = tuple((flow * q, lift * h) for q, h in _USUAL_CURVE)
        else:
            continue
        efficiency = efficiencies.get(pump.id, [])
        to_duty = _to_duty(_rated_point(points, efficiency), duties.get(pump.id))
        models = (_pump_model(points, efficiency, to_duty, own, network) for own in _LARGER_PUMPS)
        yield _PUMP.format(
            catalog=quoted(f"for {pump.id}"),
            models="\n".join(models),
            id=quoted(pump.id),
            extra=_PUMP_CHANGE_COST,
        )


def device_decisions(
    network: Network, duties: Mapping[str, Point], active: Collection[str], has_period: bool
) -> str:
    """The text that offers valve settings and, for a period, control levels, tanks and pumps.

    `duties` has the flow and the lift of the pumps that run today. They stand for the curves of
    those that have a constant power. `active` has the valves that hold their setting today.
    """
    texts = list(_valves(network, active))
    if has_period:
        pumps = list(_pumps(network, duties))
        pumps[:1] = [f"{_PUMPS_COMMENT}\n{first}" for first in pumps[:1]]
        texts += [*_controls(network), *_tanks(network), *pumps]
    return "".join(f"\n\n{text}" for text in texts)
