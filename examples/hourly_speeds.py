"""Decide a pump's speed for each hour of the day, together with the pipes.

No key of a problem file states this decision. It is built from the general form: an option is a
label, a cost, and the elements or controls that it puts in place of the network's own.
"""

from itertools import product
from pathlib import Path

from attrs import evolve

import netopt
from netopt.model import DeviceDecision, DeviceOption, Loading

problem = netopt.read_problem(Path(__file__).parent / "problems" / "pump-station.toml")
(pump,) = problem.network.pumps


def speeds_option(night: float, day: float, peak: float) -> DeviceOption:
    """The pump with a speed for each band of the tariff."""
    speeds = [night] * 6 + [day] * 11 + [peak] * 3 + [day] * 2 + [night] * 2
    label = f"night {night}, day {day}, peak {peak}"
    return DeviceOption(label, elements=[evolve(pump, speeds=speeds)])


bands = sorted(product((1.0, 1.1, 1.2), (1.0, 1.1, 1.2), (0, 1.0, 1.1)), key=sum)
speeds = DeviceDecision(pump.id, [speeds_option(*own) for own in bands], kind="speeds")
others = [device for device in problem.devices if device.kind in ("tanks", "valves")]
# The speeds take the place of the controls on the tank's level.
network = evolve(problem.network, schedule=evolve(problem.network.schedule, controls=()))
problem = evolve(
    problem, network=network, devices=[speeds, *others], loadings=[Loading("days", hours=48)]
)

result = netopt.design(problem, max_evaluations=20_000)
print(result)
print(result.devices["speeds"][pump.id]["label"])
