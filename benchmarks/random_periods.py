"""Compares each solver's day with EPANET's, on small random networks with controls and rules.

A day is compared as far as EPANET gives a true solution: until it does not converge, loses water
or leaves a demand with no supply.
"""

import argparse
import math
import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import mul
from pathlib import Path
from typing import Any

from epanet import toolkit as en
from networkx.utils import UnionFind

import netopt
from benchmarks import toolkit
from benchmarks.sketches import random_day

SOLVERS = ("global-gradient", "loop-newton", "epanet")
HOURS = 24
AGREED = 0.01
_CUT_OFF = -1000.0
_LEAST_SECONDS = 2 * 3600

# Heads by the second and the node.
Heads = dict[int, dict[str, float]]


def epanet_day(path: Path) -> Heads:
    """EPANET's heads at each step. Those of junctions that are cut off mean nothing."""
    day: Heads = {}
    # The toolkit raises nothing more specific.
    with suppress(Exception), toolkit.opened(path, 1e-6) as project:
        for seconds in toolkit.steps(project, HOURS):
            heads = [en.getnodevalue(project, i, en.HEAD) for i in toolkit.nodes(project)]
            if not toolkit.is_solved(project) or min(heads) < _CUT_OFF:
                break
            day[seconds] = {en.getnodeid(project, i): heads[i - 1] for i in _supplied(project)}
    return day


def _supplied(project: Any) -> list[int]:
    """EPANET's indices of the nodes that open links join to a source."""
    joined, nodes = UnionFind(), toolkit.nodes(project)
    joined.union(0, *(i for i in nodes if en.getnodetype(project, i) != en.JUNCTION))
    for link in range(1, en.getcount(project, en.LINKCOUNT) + 1):
        if en.getlinkvalue(project, link, en.STATUS):
            joined.union(*en.getlinknodes(project, link))
    return [i for i in nodes if joined[i] == joined[0]]


def _first_warning(caught: Sequence[warnings.WarningMessage]) -> float:
    """The earliest time, in seconds, from which a warning says that EPANET may differ."""
    texts = (str(warning.message) for warning in caught)
    times = (re.search(r"EPANET may give other heads: at ([\d:]+)", text) for text in texts)
    parts = (map(int, time[1].split(":")) for time in times if time)
    return min((sum(map(mul, own, (3600, 60, 1))) for own in parts), default=math.inf)


def verdict_on(path: Path, solver: str, theirs: Heads) -> str:
    """How the solver's heads compare with these, at each time that both have."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            day = netopt.simulate(path, hours=max(theirs) / 3600, solver=solver)
        except netopt.InputError:
            return "refused"
        except netopt.NetoptError:
            return "ends with an error"
    steps = {round(3600 * hour): step for step, hour in enumerate(day.hours)}
    for seconds, heads in theirs.items():
        step = steps.get(seconds)
        if step is not None and any(abs(day.head[n][step] - h) > AGREED for n, h in heads.items()):
            is_told = _first_warning(caught or ()) <= seconds
            return "differs, with a warning" if is_told else "DIFFERS"
    return "agrees"


def verdicts(
    first_seed: int, count: int, folder: Path, solvers: Sequence[str] = SOLVERS
) -> Iterator[tuple[int, str, str]]:
    """Yield (seed, solver, verdict) for `count` networks that EPANET runs for two hours or more."""
    path, seed = folder / "network.inp", first_seed
    while count:
        path.write_text(random_day(seed))
        if max(theirs := epanet_day(path), default=0) >= _LEAST_SECONDS:
            count -= 1
            yield from ((seed, solver, verdict_on(path, solver, theirs)) for solver in solvers)
        seed += 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000, help="networks that EPANET runs")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--solvers", nargs="+", default=SOLVERS)
    arguments, tally = parser.parse_args(), Counter[tuple[str, str]]()
    with tempfile.TemporaryDirectory() as folder:
        found = verdicts(arguments.first_seed, arguments.count, Path(folder), arguments.solvers)
        for seed, solver, verdict in found:
            tally[solver, verdict] += 1
            if verdict in ("DIFFERS", "ends with an error"):
                print(f"seed {seed}, {solver}: {verdict}", flush=True)
    for (solver, verdict), count in sorted(tally.items()):
        print(f"{solver} {verdict}: {count}")


if __name__ == "__main__":
    main()
