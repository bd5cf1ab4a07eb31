"""The problem file that `netopt init --schedule` writes: a day's pumping at least cost."""

import math
from pathlib import Path

from netopt.io.inp.document import Document
from netopt.io.inp.energy import read_tariffs
from netopt.io.inp.patch import Patch
from netopt.io.problems.template import Survey, own_limit_lines, path_from, usual_limits
from netopt.io.toml_file import quoted
from netopt.model import Network
from netopt.model.schedule import HOUR, time_text

_MOST_STARTS = 4
_TEMPLATE = """\
# Pressures are in {unit}, as in the network file. Paths are relative to this file.
format = 1
name = {name}
network = {network}
# currency = "EUR"

# A speed for each hour of the day, in place of each pump's pattern and controls.
[[decisions]]
schedules = [{pumps}]
speeds = [0, 1]  # off and on; for variable speed, such as [0, 0.8, 0.9, 1]

[energy]
{prices}
years = 1
hours_per_year = 24  # so the cost is that of one day

[limits]
min_pressure = {min_pressure:g}
applies_to = "demand-junctions"  # or "all-junctions"
min_tank_fill = 0.1  # the share of its range that each tank must keep
max_tank_drop = 0  # each tank ends the day at least as full as it began
max_pump_starts = {starts}  # of each pump, round the clock

[[loadings]]
name = "day"
hours = 24  # or, for a schedule that holds when it is repeated: sustained = true
{own_limits}
"""
_FROM_NETWORK = "from_network = true  # the tariffs and efficiencies of the network file"
_MADE_UP = "price_per_kwh = 0.15  # made up; for a tariff, fill in [ENERGY] and use from_network"
_KEPT_LIMITS = ("min_pressure_at", "min_tank_fill_at", "exempt", "may_be_cut_off")


def has_prices(network: Network) -> bool:
    return any(any(tariff.prices) for tariff in read_tariffs(network)[0].values())


def for_a_schedule(survey: Survey) -> Survey:
    """The survey with only the limits that the template has."""
    return survey._replace(own=[own for own in survey.own if own.key in _KEPT_LIMITS])


def schedule_template(network: Network, network_file: Path, target: Path, survey: Survey) -> str:
    """The text of the problem, to be written at `target`."""
    unit = network.units.pressure
    own = "\n".join(own_limit_lines(survey.own))
    return "".join(f"# {line}\n" for line in survey.losses) + _TEMPLATE.format(
        unit=unit.label,
        name=quoted(network_file.stem),
        network=quoted(path_from(target, network_file)),
        pumps=", ".join(quoted(pump.id) for pump in network.pumps),
        prices=_FROM_NETWORK if has_prices(network) else _MADE_UP,
        min_pressure=unit.from_si(usual_limits(network.units).min_pressure or 0),
        starts=_MOST_STARTS,
        own_limits=own and f"\n[loadings.limits]{own}",
    )


def with_hourly_patterns(network: Network) -> bytes:
    """The network's file with a pattern step that divides an hour, and the same demands."""
    assert network.file is not None
    document, schedule = Document(network.file), network.schedule
    patch, step = Patch(document), math.gcd(schedule.pattern_step, schedule.pattern_start, HOUR)
    for row in document.rows("PATTERNS"):
        patch.comment_out(row)
        repeats = schedule.pattern_step // step
        patch.add_lines(
            row.line,
            [patch.line_of([row.words[0], x]) for x in row.words[1:] for _ in range(repeats)],
        )
    for row in document.rows("TIMES"):
        if row.word(0).startswith("PATT") and row.word(1).startswith("TIME"):
            patch.comment_out(row)
    patch.add_lines(document.end, ["[TIMES]", f" Pattern Timestep {time_text(step)}"])
    return patch.content()
