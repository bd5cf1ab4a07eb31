"""Generates small random networks, as the text of .inp files."""

import random
from collections import defaultdict

_SETTINGS = {"PRV": (10, 70), "PSV": (10, 70), "FCV": (1, 30), "TCV": (1, 200), "PBV": (1, 10)}
# EPANET must read a node or a link before any row that names it.
_FIRST_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES")
_RELATIONS = ("<", "<=", ">", ">=")


class _Sketch:
    """A random network: a tree from a reservoir, some loops, and tanks at any level."""

    def __init__(self, seed: int, least_tanks: int) -> None:
        self.draw = draw = random.Random(seed)
        self.rows: defaultdict[str, list[str]] = defaultdict(list)
        self.kinds: dict[str, str] = {}
        self.junctions = [f"J{n}" for n in range(draw.randint(2, 8))]
        nodes = ["R"]
        self.add("RESERVOIRS", "R", draw.randint(40, 100))
        for name in self.junctions:
            self.add("JUNCTIONS", name, draw.randint(0, 25), draw.choice((0, 2, 10, 15)))
            self._link(draw.choice(nodes), name)
            nodes.append(name)
        for _ in range(draw.randint(0, 3)):
            self._link(*draw.sample(nodes, 2))
        self.tanks = ("T", "U")[: draw.randint(least_tanks, 2)]
        for name in self.tanks:
            self.add("TANKS", name, draw.randint(40, 90), draw.choice((0, 3, 3, 6)), 0, 6, 10, 0)
            self._link(*draw.sample([name, draw.choice(self.junctions)], 2))
        self.add("OPTIONS", "Units LPS")

    def add(self, section: str, *cells: object) -> None:
        self.rows[section].append(" ".join(map(str, cells)))

    def text(self) -> str:
        sections = sorted(self.rows, key=lambda name: (*_FIRST_SECTIONS, name).index(name))
        return "".join(f"[{name}]\n" + "\n".join(self.rows[name]) + "\n" for name in sections)

    def _pump(self, name: str, start: str, end: str) -> None:
        flow, head = self.draw.choice((10, 20, 40)), self.draw.choice((10, 25, 40))
        shapes = (
            [(1, 1)],
            [(0, 1.3), (1, 1), (2, 0.3)],
            [(0, 1.3), (0.5, 1.2), (1, 1), (2, 0.3)],
        )
        for x, y in self.draw.choice(shapes):
            self.add("CURVES", name, x * flow, y * head)
        self.add("PUMPS", name, start, end, "HEAD", name)

    def _link(self, start: str, end: str) -> None:
        draw, name = self.draw, f"L{len(self.kinds) + 1}"
        chance = draw.random()
        if chance < 0.12:
            kind = "PUMP"
            self._pump(name, start, end)
        elif chance < 0.35 and start in self.junctions and end in self.junctions:
            kind = draw.choice(("PRV", *_SETTINGS))
            self.add("VALVES", name, start, end, 200, kind, draw.randint(*_SETTINGS[kind]), 0)
        else:
            kind = "CV" if chance > 0.88 else "PIPE"
            size = (draw.choice((100, 300, 1000)), draw.choice((100, 150, 200, 300)), 120, 0)
            self.add("PIPES", name, start, end, *size, "CV" if kind == "CV" else "Open")
        self.kinds[name] = kind


def random_network(seed: int) -> str:
    """The .inp text of a random network for a steady-state solve."""
    return _Sketch(seed, 0).text()


def with_outflows(text: str, seed: int) -> str:
    """A random network's text, with leaks, with pressure-driven demand, or with both."""
    rng = random.Random(seed)
    section = text.partition("[PIPES]")[2].partition("[")[0]
    pipes = [line.split()[0] for line in section.strip().splitlines()]
    lines, laws = [], rng.choice(["leaks", "demand", "leaks demand", "leaks demand"])
    if "leaks" in laws:
        lines.append("[LEAKAGE]")
        for pipe in (pipe for pipe in pipes if rng.random() < 0.7):
            area, expansion = (rng.choice([0, top * rng.random(), top]) for top in (10, 0.2))
            lines.append(f"{pipe} {area:.4f} {expansion:.5f}")
    if "demand" in laws:
        minimum = rng.choice([0, 0, 5, 30])
        lines += ["[OPTIONS]", "Demand Model PDA", f"Minimum Pressure {minimum}"]
        lines.append(f"Required Pressure {minimum + rng.choice([0.2, 5, 20, 60, 100])}")
        lines.append(f"Pressure Exponent {rng.choice([0.5, 0.5, 0.7, 1, 1.5])}")
    return text.replace("[END]", "").rstrip() + "\n" + "\n".join([*lines, "[END]", ""])


class _Day(_Sketch):
    """A random network with patterns, controls and rules, for an extended-period simulation."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed, 1)
        draw = self.draw
        self.add(
            "PATTERNS", 1, *(draw.choice((0.3, 0.6, 1, 1.4)) for _ in range(draw.randint(2, 7)))
        )
        self.add("TIMES", "Start ClockTime", f"{draw.randrange(24)}:{draw.choice((0, 6, 30)):02}")
        self.add("TIMES", "Pattern Timestep", draw.choice(("1:00", "2:00", "45 min")))
        self.add("TIMES", "Pattern Start", draw.choice((0, 0, "1:30")))
        if draw.random() < 0.3:
            self.rows["RESERVOIRS"][0] += " tide"
            self.add("PATTERNS", "tide", 0.95, 1, 1.05)
        for position in range(len(self.rows.get("PUMPS", ()))):
            if draw.random() < 0.2:
                self.rows["PUMPS"][position] += " PATTERN speed"
        self.add("PATTERNS", "speed", 1, 0.9, 0, 1.1)
        if any(kind != "CV" for kind in self.kinds.values()):
            for _ in range(draw.randint(0, 4)):
                self._control()
            for number in range(draw.randint(0, 3)):
                self._rule(number)

    def _order(self) -> tuple[str, str]:
        """A link, mostly one that operators switch, and a status or setting for it."""
        draw, links = self.draw, [name for name, kind in self.kinds.items() if kind != "CV"]
        last = list(self.kinds)[len(self.junctions) :]
        weights = [5 if self.kinds[name] != "PIPE" or name in last else 0.3 for name in links]
        link = draw.choices(links, weights)[0]
        kind, orders = self.kinds[link], ["OPEN", "CLOSED"]
        if kind != "PIPE":
            setting = (
                draw.choice((0, 0.8, 1.2)) if kind == "PUMP" else draw.randint(*_SETTINGS[kind])
            )
            orders.append(str(setting))
        return link, draw.choice(orders)

    def _time(self) -> str:
        draw = self.draw
        return draw.choice(
            (f"{draw.randrange(24)}", f"{draw.randrange(24)}:{draw.randrange(60):02}")
        )

    def _control(self) -> None:
        draw, side = self.draw, self.draw.choice(("ABOVE", "BELOW"))
        conditions = (
            f"AT TIME {self._time()}",
            f"AT CLOCKTIME {self._time()}",
            f"IF NODE {draw.choice(self.tanks)} {side} {draw.uniform(0.5, 5.5):.2f}",
            f"IF NODE {draw.choice(self.junctions)} {side} {draw.uniform(20, 70):.2f}",
        )
        self.add("CONTROLS", "LINK", *self._order(), draw.choices(conditions, (2, 2, 4, 1))[0])

    def _premise(self) -> str:
        draw, relation = self.draw, self.draw.choice(_RELATIONS)
        link, tank = draw.choice(list(self.kinds)), draw.choice(self.tanks)
        clock, moving = draw.choice(("TIME", "CLOCKTIME")), draw.choice(("FILLTIME", "DRAINTIME"))
        verb, status = draw.choice(("IS", "NOT")), draw.choice(("OPEN", "CLOSED", "ACTIVE"))
        premises = (
            f"SYSTEM {clock} {draw.choice(('=', *_RELATIONS))} {self._time()}",
            f"SYSTEM DEMAND {relation} {draw.uniform(5, 50):.2f}",
            f"TANK {tank} LEVEL {relation} {draw.uniform(0.5, 5.5):.2f}",
            f"TANK {tank} {moving} {relation} {draw.uniform(1, 9):.2f}",
            f"NODE {draw.choice(self.junctions)} PRESSURE {relation} {draw.uniform(20, 70):.2f}",
            f"RESERVOIR R LEVEL {relation} {draw.choice((-1, 1))}",
            f"LINK {link} FLOW {relation} {draw.uniform(1, 30):.2f}",
            f"LINK {link} SETTING {relation} {draw.choice((0.85, 25.5, 130))}",
            f"LINK {link} STATUS {verb} {status}",
        )
        return draw.choices(premises, (4, 1, 4, 1, 1, 1, 1, 1, 2))[0]

    def _action(self, clause: str) -> None:
        link, order = self._order()
        order = "ACTIVE" if self.draw.random() < 0.05 else order
        self.add(
            "RULES", clause, "LINK", link, "STATUS" if order.isalpha() else "SETTING", "IS", order
        )

    def _rule(self, number: int) -> None:
        draw = self.draw
        self.add("RULES", "RULE", number)
        self.add("RULES", "IF", self._premise())
        for _ in range(draw.choice((0, 0, 1, 2))):
            self.add("RULES", draw.choice(("AND", "OR")), self._premise())
        self._action("THEN")
        if draw.random() < 0.4:
            self._action("ELSE")
        self.add("RULES", "PRIORITY", draw.randint(0, 2))


def random_day(seed: int) -> str:
    """The .inp text of a random network with tanks, patterns, controls and rules."""
    return _Day(seed).text()
