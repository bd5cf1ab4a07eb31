"""Tank levels over a day against EPANET's, on every network in the packages epyt and wntr."""

import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from epanet import toolkit as en

import netopt
from benchmarks import toolkit
from benchmarks.epanet_agreement import shipped_networks

CENTIMETRE = 0.01
HOURS = 24


def epanet_levels(path: Path) -> tuple[list[float], dict[str, list[float]]] | None:
    """The hours and each tank's head, at the tightest accuracy that converges at every step."""
    for accuracy in (1e-7, 1e-6, 1e-5):
        try:
            with toolkit.opened(path, accuracy) as project:
                nodes = range(1, en.getcount(project, en.NODECOUNT) + 1)
                tanks = {
                    en.getnodeid(project, i): i
                    for i in nodes
                    if en.getnodetype(project, i) == en.TANK
                }
                hours, heads = [], {tank: list[float]() for tank in tanks}
                for seconds in toolkit.steps(project, HOURS):
                    if en.getstatistic(project, en.ITERATIONS) >= 500:
                        break
                    hours.append(seconds / 3600)
                    for tank, i in tanks.items():
                        heads[tank].append(en.getnodevalue(project, i, en.HEAD))
                if hours and hours[-1] >= HOURS:
                    return hours, heads
        except Exception:  # the toolkit raises nothing more specific
            continue
    return None


def verdict_on(path: Path) -> tuple[str, str]:
    if (theirs := epanet_levels(path)) is None:
        return "not solved throughout by EPANET", ""
    hours, heads = theirs
    try:
        network = netopt.read_network(path)
        ours = netopt.simulate(network, hours=HOURS)
    except netopt.NetoptError as error:
        return "refused", str(error).rpartition(", line ")[2]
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


def main() -> None:
    warnings.simplefilter("ignore", netopt.InputWarning)
    verdicts: Counter[str] = Counter()
    for path in shipped_networks():
        verdict, detail = verdict_on(path)
        verdicts[verdict] += 1
        if verdict not in ("agrees", "has no tank"):
            print(f"{path.name}: {verdict} {detail}", flush=True)
    print(", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common()))


if __name__ == "__main__":
    main()
