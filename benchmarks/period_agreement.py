"""Compares tank levels over a day with EPANET's, on every network in the packages epyt and wntr."""

from pathlib import Path
from typing import Any

import numpy as np
from epanet import toolkit as en

import netopt
from benchmarks import toolkit
from benchmarks.epanet_agreement import at_tightest_accuracy, has_converged, tally

CENTIMETRE = 0.01
HOURS = 24


def epanet_levels(project: Any) -> tuple[list[float], dict[str, list[float]]] | None:
    """EPANET's times in hours and each tank's heads, or None if a step does not converge."""
    nodes = range(1, en.getcount(project, en.NODECOUNT) + 1)
    tanks = {en.getnodeid(project, i): i for i in nodes if en.getnodetype(project, i) == en.TANK}
    hours, heads = [], {tank: list[float]() for tank in tanks}
    for seconds in toolkit.steps(project, HOURS):
        if not has_converged(project):
            return None
        hours.append(seconds / 3600)
        for tank, i in tanks.items():
            heads[tank].append(en.getnodevalue(project, i, en.HEAD))
    return (hours, heads) if hours[-1] >= HOURS else None


def verdict_on(path: Path) -> tuple[str, str]:
    """Whether netopt's tank levels agree with EPANET's to a centimetre, and a detail if not."""
    if (theirs := at_tightest_accuracy(path, epanet_levels)) is None:
        return "not solved", "throughout by EPANET"
    hours, heads = theirs
    network = netopt.read_network(path)
    ours = netopt.simulate(network, hours=HOURS, pressure_driven=bool(network.pressure_driven))
    if not heads:
        return "has no tank", ""
    foot = network.units.length.size
    gaps = {
        t: np.abs(np.interp(hours, ours.hours, ours.head[t]) - foot * np.array(h))
        for t, h in heads.items()
    }
    worst = max(gaps, key=lambda tank: gaps[tank].max())
    if gaps[worst].max() <= CENTIMETRE:
        return "agrees", ""
    first = hours[int((np.array(list(gaps.values())).max(axis=0) > CENTIMETRE).argmax())]
    return "differs", f"by up to {gaps[worst].max():.2g} m at {worst}, from {first:.2f} h"


if __name__ == "__main__":
    tally(verdict_on)
