"""`simulate` against EPANET, on small random networks with pumps, valves and tanks."""

import argparse
import random
import tempfile
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from epanet import toolkit as en

import netopt
from benchmarks import toolkit

_AGREED = 0.01
# A head this far down means that the only way to a demand is a closed link.
_CUT_OFF = -1000.0
_WILD_FLOW = 1e5
_SETTINGS = {"PRV": (10, 70), "PSV": (10, 70), "FCV": (1, 30), "TCV": (1, 200), "PBV": (1, 10)}


class _Sketch:
    def __init__(self, seed: int) -> None:
        self.draw = draw = random.Random(seed)
        self.rows: defaultdict[str, list[str]] = defaultdict(list)
        self.junctions = [f"J{n}" for n in range(draw.randint(2, 8))]
        self.nodes = ["R"]
        self.links = 0
        self.add("RESERVOIRS", "R", draw.randint(40, 100))

    def add(self, section: str, *cells: object) -> None:
        self.rows[section].append(" ".join(map(str, cells)))

    def pump(self, name: str, start: str, end: str) -> None:
        flow, head = self.draw.choice((10, 20, 40)), self.draw.choice((10, 25, 40))
        shapes = (
            [(1, 1)],
            [(0, 1.3), (1, 1), (2, 0.3)],
            [(0, 1.3), (0.5, 1.2), (1, 1), (2, 0.3)],
        )
        for x, y in self.draw.choice(shapes):
            self.add("CURVES", name, x * flow, y * head)
        self.add("PUMPS", name, start, end, "HEAD", name)

    def link(self, start: str, end: str) -> None:
        draw, self.links = self.draw, self.links + 1
        name, chance = f"L{self.links}", draw.random()
        if chance < 0.12:
            self.pump(name, start, end)
        elif chance < 0.35 and start in self.junctions and end in self.junctions:
            kind = draw.choice(("PRV", *_SETTINGS))
            self.add("VALVES", name, start, end, 200, kind, draw.randint(*_SETTINGS[kind]), 0)
        else:
            size = (draw.choice((100, 300, 1000)), draw.choice((100, 150, 200, 300)), 120, 0)
            self.add("PIPES", name, start, end, *size, "CV" if chance > 0.88 else "Open")


def random_network(seed: int) -> str:
    """A tree from a reservoir, with some loops, and tanks that may be full or empty."""
    sketch = _Sketch(seed)
    draw, nodes = sketch.draw, sketch.nodes
    for name in sketch.junctions:
        sketch.add("JUNCTIONS", name, draw.randint(0, 25), draw.choice((0, 2, 10, 15)))
        sketch.link(draw.choice(nodes), name)
        nodes.append(name)
    for _ in range(draw.randint(0, 3)):
        sketch.link(*draw.sample(nodes, 2))
    for name in ("T", "U")[: draw.randint(0, 2)]:
        sketch.add("TANKS", name, draw.randint(40, 90), draw.choice((0, 3, 3, 6)), 0, 6, 10, 0)
        sketch.link(*draw.sample([name, draw.choice(sketch.junctions)], 2))
    sketch.add("OPTIONS", "Units LPS")
    return "".join(f"[{name}]\n" + "\n".join(rows) + "\n" for name, rows in sketch.rows.items())


def _conserves_water(project: Any) -> bool:
    """EPANET may stop while a valve's flow still lags behind its node's need."""
    surplus: defaultdict[int, float] = defaultdict(float)
    for link in range(1, en.getcount(project, en.LINKCOUNT) + 1):
        flow, (start, end) = en.getlinkvalue(project, link, en.FLOW), en.getlinknodes(project, link)
        if abs(flow) > _WILD_FLOW:
            return False
        surplus[start] -= flow
        surplus[end] += flow
    return all(abs(x - en.getnodevalue(project, i, en.DEMAND)) < 0.01 for i, x in surplus.items())


def _epanet_heads(path: Path) -> dict[str, float] | None:
    try:
        with toolkit.opened(path, 1e-6) as project:
            toolkit.solve(project)
            nodes = range(1, en.getcount(project, en.NODECOUNT) + 1)
            heads = {en.getnodeid(project, i): en.getnodevalue(project, i, en.HEAD) for i in nodes}
            solved = en.getstatistic(project, en.ITERATIONS) < 200 and _conserves_water(project)
    except Exception:  # the toolkit raises nothing more specific
        return None
    return heads if solved and min(heads.values()) > _CUT_OFF else None


def verdict_on(seed: int, folder: Path) -> str:
    (path := folder / "network.inp").write_text(random_network(seed))
    with warnings.catch_warnings(action="ignore"):
        if (theirs := _epanet_heads(path)) is None:
            return "not solved by EPANET"
        try:
            ours = netopt.simulate(path).head
        except netopt.InputError:
            return "refused"
        except netopt.NetoptError:
            return "fails"
    agrees = all(abs(ours[node] - head) <= _AGREED for node, head in theirs.items())
    return "agrees" if agrees else "differs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5000, help="networks that EPANET solves")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, verdicts = parser.parse_args(), Counter[str]()
    seed = arguments.first_seed
    with tempfile.TemporaryDirectory() as folder:
        while verdicts["agrees"] + verdicts["differs"] + verdicts["fails"] < arguments.count:
            verdicts[verdict := verdict_on(seed, Path(folder))] += 1
            if verdict in ("fails", "differs"):
                print(f"seed {seed}: {verdict}")
            seed += 1
    print(", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common()))


if __name__ == "__main__":
    main()
