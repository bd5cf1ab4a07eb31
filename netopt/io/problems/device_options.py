"""Turns the shorthands for pumps, tanks, valves, reservoirs and controls into general options.

Each function yields one device's options, each with its capacity, by which they are ordered.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import TypeAlias

from attrs import evolve

from netopt.errors import InputError
from netopt.io.inp.document import Document
from netopt.io.problems.device_catalogs import Priced, PumpModel
from netopt.model import (
    ConstantPower,
    DeviceOption,
    HeadCurve,
    LevelControl,
    Network,
    Pump,
    Reservoir,
    Tank,
    Valve,
)
from netopt.model.elements import level_range
from netopt.model.objective import WATER_WEIGHT
from netopt.model.pump_curves import PumpCurve
from netopt.model.schedule import setting_unit

Ranked: TypeAlias = Iterator[tuple[float, DeviceOption]]

KEEP = DeviceOption("keep", action="keep")


def _power(curve: PumpCurve) -> float:
    """The most flow times head that a curve gives at one of its points."""
    if isinstance(curve, HeadCurve):
        return max(flow * head for flow, head in curve.points)
    return curve.watts / WATER_WEIGHT if isinstance(curve, ConstantPower) else 0.0


def pump_options(pump: Pump, actions: Collection[str], models: Sequence[PumpModel]) -> Ranked:
    yield _power(pump.curve), KEEP
    yield -1.0, DeviceOption("omit", closed=[pump.id], action="omit")
    for action in {"replace", "new"}.intersection(actions):
        for label, curve, efficiency, cost in models:
            laid = evolve(pump, curve=curve, efficiency=efficiency)
            yield _power(curve), DeviceOption(label, cost, elements=[laid], action=action)


def tank_options(
    tank: Tank, actions: Collection[str], volumes: Sequence[Priced], network: Network
) -> Ranked:
    lowest, highest = level_range(tank) or (0.0, 0.0)
    own_area = math.pi / 4 * (tank.diameter or 0) ** 2
    links = [link.id for link in network.links if tank.id in (link.start, link.end)]
    yield own_area, KEEP
    yield -1.0, DeviceOption("omit", closed=links, action="omit")
    for action in {"enlarge", "new"}.intersection(actions):
        if tank.volume_curve:
            raise InputError(
                "it has a volume curve, which cannot be scaled; give it a diameter instead"
            )
        if highest <= lowest:
            raise InputError("it needs a diameter, and a highest level above its lowest")
        length = network.units.length
        for volume, cost in volumes:
            area = own_area * (action == "enlarge") + volume * length.size**3 / (highest - lowest)
            built = evolve(tank, diameter=math.sqrt(area / (math.pi / 4)))
            label = f"{'+' if action == 'enlarge' else ''}{volume:,.10g} {length.label}³"
            details = {"volume": volume}
            yield area, DeviceOption(label, cost, elements=[built], action=action, details=details)


def valve_options(valve: Valve, settings: Sequence[float], network: Network) -> Ranked:
    if valve.kind == "GPV":
        raise InputError("a GPV follows its curve, and has no setting")
    units, size = network.units, setting_unit(valve.kind, network.units)
    unit = {units.pressure.size: units.pressure, units.flow.size: units.flow}.get(size)
    unit = None if valve.kind in ("TCV", "PCV") else unit
    yield math.inf if valve.setting is None else valve.setting, KEEP
    for setting in settings:
        label = f"{setting:.10g} {unit.label if unit else ''}".strip()
        adjusted = evolve(valve, setting=setting * size, closed=False)
        yield setting * size, DeviceOption(label, elements=[adjusted], details={"setting": setting})


def _written_head(reservoir: Reservoir, network: Network) -> float:
    """A reservoir's head as its file gives it, before any pattern multiplies it."""
    assert network.file is not None
    rows = Document(network.file).rows("RESERVOIRS", "TANKS")
    return next(float(row.words[1]) for row in rows if row.words[0] == reservoir.id)


def reservoir_options(reservoir: Reservoir, heads: Sequence[Priced], network: Network) -> Ranked:
    unit, written = network.units.length, _written_head(reservoir, network)
    if not written and reservoir.heads:
        raise InputError("its head is 0 in the network file, so its pattern cannot be scaled")
    factors = [
        head / unit.to_si(written) if written else 1.0
        for head in (reservoir.head, *reservoir.heads)
    ]
    yield written, KEEP
    for head, cost in heads:
        first, *series = (unit.to_si(head) * factor for factor in factors)
        raised, label = Reservoir(reservoir.id, first, heads=series), f"{head:.10g} {unit.label}"
        yield head, DeviceOption(label, cost, elements=[raised], details={"head": head})


def level_controls(network: Network, link: str) -> list[LevelControl]:
    """The controls that switch a link by the level of a tank that has a range of levels."""
    tanks = {tank.id for tank in network.tanks if (own := level_range(tank)) and own[0] < own[1]}
    controls = (c for c in network.schedule.controls if isinstance(c, LevelControl))
    return [control for control in controls if control.link == link and control.tank in tanks]


def control_options(link: str, fills: Sequence[float], network: Network) -> Ranked:
    if not (own := level_controls(network, link)):
        raise InputError("the link has no control on a tank's level in the network's [CONTROLS]")
    ranges = {tank.id: level_range(tank) or (0.0, 1.0) for tank in network.tanks}
    every = [c for c in network.schedule.controls if isinstance(c, LevelControl) and c.link == link]

    def moved(control: LevelControl, below: float, above: float) -> LevelControl:
        if control not in own:
            return control
        lowest, highest = ranges[control.tank]
        return evolve(
            control, level=lowest + (above if control.above else below) * (highest - lowest)
        )

    shares = [(c.level - ranges[c.tank][0]) / (ranges[c.tank][1] - ranges[c.tank][0]) for c in own]
    yield sum(shares) / len(shares), KEEP
    for below, above in combinations(sorted(fills), 2):
        label = f"{100 * below:.4g}% and {100 * above:.4g}% full"
        details = {"below": below, "above": above}
        controls = [moved(control, below, above) for control in every]
        yield (below + above) / 2, DeviceOption(label, controls=controls, details=details)
