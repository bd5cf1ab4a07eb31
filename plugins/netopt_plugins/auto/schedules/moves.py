"""Random moves of one pump's schedule that seldom add a start."""

import numpy as np

from netopt.plugin import Design, Ints, Run

_BLOCK_CHANCE, _PAIR_CHANCE = 0.3, 0.5


def _move_a_switch(run: Run, design: Design, entries: Ints) -> None:
    """Make one of the pump's changes of speed come an hour earlier or later."""
    options, way = design[entries], int(run.rng.choice([-1, 1]))
    beside = np.roll(options, way)
    if len(hours := np.flatnonzero(options != beside)):
        hour = run.rng.choice(hours)
        design[entries[hour]] = beside[hour]


def move_schedule(run: Run, design: Design, device: int) -> None:
    """Change the schedule that this device is an hour of, and often another one too."""
    rng, first, devices = run.rng, len(run.space) - len(run.space.devices), run.space.devices
    by_pump: dict[str, list[int]] = {}
    for entry, own in enumerate(devices, first):
        if own.hour is not None:
            by_pump.setdefault(own.id, []).append(entry)
    entries, chance = np.array(by_pump[devices[device].id]), rng.random()
    if chance < _BLOCK_CHANCE or not np.ptp(design[entries]):
        start = entries.tolist().index(first + device)
        hours = entries[(start + np.arange(rng.geometric(0.6))) % 24]
        design[hours] = np.minimum(
            rng.integers(run.space.counts[hours[0]]), run.space.largest[hours]
        )
    else:
        _move_a_switch(run, design, entries)
    while rng.random() < _PAIR_CHANCE:
        other = list(by_pump.values())[rng.integers(len(by_pump))]
        _move_a_switch(run, design, entries if rng.random() < _PAIR_CHANCE else np.array(other))
