"""Small problems and files that several test modules use."""

import warnings
from pathlib import Path

from netopt.model import (
    Catalog,
    Decision,
    FixedFriction,
    Junction,
    Limits,
    Network,
    Pipe,
    Problem,
    Reservoir,
    Size,
)

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
TWO_LOOP = ROOT / "examples" / "problems" / "two-loop.toml"
HANOI = ROOT / "examples" / "problems" / "hanoi.toml"
PUMPED_TOWN = ROOT / "examples" / "problems" / "pumped-town.toml"
HILLSIDE = ROOT / "examples" / "problems" / "hillside.toml"
HILL_TOWN = ROOT / "netopt" / "demo" / "hill-town.toml"
EXTENSION = FIXTURES / "format-1" / "extension.toml"

SMALL_INP = """\
[TITLE]
Három utca

[JUNCTIONS]
;ID Elev Demand
A 10 5 ; by the church
Bé 12 8.5
C 8 6

[RESERVOIRS]
R 60

[PIPES]
;ID From To Length Diameter Roughness Minor Status
p1 R A 800 200 120 0 Open
p2 A Bé 500 150 120 0 Open
p3 A C 600 100 110 2 Open
p4 Bé C 400 100 110 0 Open

[OPTIONS]
Units LPS
Headloss H-W

[END]
"""

SMALL_TOML = """\
format = 1
network = "town.inp"

[catalogs.pvc]
sizes = [{ diameter = 80, cost = 20 }, { diameter = 100, cost = 27.5 }, { diameter = 150, cost = 41 }]

[[decisions]]
pipes = "all"
actions = ["new"]
catalog = "pvc"

[limits]
min_pressure = 30
"""


def write(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def small_problem_file(folder, toml=SMALL_TOML, inp=SMALL_INP):
    write(folder / "town.inp", inp)
    return write(folder / "town.toml", toml)


def series(lengths, demands, head, catalog=None, **problem):
    """Pipes in a row from one reservoir, under the paper's law, that must keep a head of 0."""
    nodes = ["R", *(f"J{i}" for i in range(len(lengths)))]
    network = Network(
        reservoirs=[Reservoir("R", head)],
        junctions=[Junction(name, 0, q) for name, q in zip(nodes[1:], demands, strict=True)],
        pipes=[Pipe(f"P{i}", nodes[i], nodes[i + 1], x, 0.2) for i, x in enumerate(lengths)],
        loss_law=FixedFriction(0.02),
    )
    catalog = catalog or Catalog([Size(0.1, 10), Size(0.15, 20), Size(0.2, 35)])
    decision = Decision([pipe.id for pipe in network.pipes], catalog)
    return Problem(network, [decision], Limits(min_head=0), **problem)


def epanet_heads(toolkit, path, nodes):
    """EPANET's heads for a file, in the file's units."""
    project = toolkit.createproject()
    with warnings.catch_warnings(action="ignore"):
        toolkit.open(project, str(path), str(path.with_suffix(".rpt")), "")
        toolkit.setoption(project, toolkit.ACCURACY, 1e-7)
        toolkit.setoption(project, toolkit.TRIALS, 500)
        toolkit.openH(project)
        toolkit.initH(project, 0)
        toolkit.runH(project)
    indices = {name: toolkit.getnodeindex(project, name) for name in nodes}
    heads = {name: toolkit.getnodevalue(project, i, toolkit.HEAD) for name, i in indices.items()}
    toolkit.deleteproject(project)
    return heads


def recording(run):
    """The list to which the run now adds each design that it is asked to evaluate."""
    seen, evaluate = [], run.evaluate

    def note(design, *arguments, **keywords):
        seen.append(tuple(int(option) for option in design))
        return evaluate(design, *arguments, **keywords)

    run.evaluate = note
    return seen


def replaced(path, changes):
    """A file's text, with each of these texts replaced by the one after it."""
    text = path.read_text(encoding="utf-8")
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def tower_inp(folder, added="", *changes):
    """The village with a tower, with lines added to its end, and pairs of texts replaced."""
    text = replaced(FIXTURES / "tower.inp", changes)
    return write(folder / "tower.inp", f"{text}{added}\n")


TOWER_TOML = """\
format = 1
network = "tower.inp"

[catalogs.pe]
sizes = [{ diameter = 50, cost = 30 }, { diameter = 80, cost = 42 }, { diameter = 100, cost = 55 }, { diameter = 150, cost = 80 }, { diameter = 200, cost = 115 }]

[[decisions]]
pipes = ["main", "ab", "bc", "ad", "dc", "riser", "spur"]
actions = ["new"]
catalog = "pe"

[limits]
min_pressure = 22
applies_to = "demand-junctions"
"""
DAY = '[[loadings]]\nname = "day"\nhours = 24\nlimits = { max_tank_drop = 0.3 }\n'
FIRE = '[[loadings]]\nname = "fire"\nhour = 18\ntank_fill = 0.2\nfire_flow = 12\nfire_flow_at = { C = 20 }\nlimits = { min_pressure = 14 }\n'
OUTAGE = (
    '[[loadings]]\nname = "outage"\noutages = "all"\nhour = 10\nlimits = { min_pressure = 10 }\n'
)


def tower_problem(folder, loadings=DAY + FIRE + OUTAGE):
    tower_inp(folder)
    return write(folder / "tower.toml", TOWER_TOML + loadings)


FAULTS = FIXTURES / "faults"

# The spring gives a little less than the village draws, so the tank falls for days on end.
SLOW_DRAIN_INP = """\
[JUNCTIONS]
A 10 4
B 12 2.7

[RESERVOIRS]
R 70

[TANKS]
T 45 5 0 6 12

[PIPES]
rising R T 2000 100 100
main T A 500 200 120
spur A B 300 150 120

[OPTIONS]
Units LPS
"""
SLOW_DRAIN_TOML = """\
format = 1
network = "slow.inp"

[catalogs.pe]
sizes = [{ diameter = 50, cost = 30 }, { diameter = 100, cost = 55 }, { diameter = 150, cost = 80 }]

[[decisions]]
pipes = "all"
actions = ["keep", "duplicate"]
catalog = "pe"

[limits]
min_pressure = 20
max_tank_drop = 0.3

[[loadings]]
name = "service"
"""


ALL_KEPT = {"rising": "keep", "main": "keep", "spur": "keep"}


def slow_drain(folder, period="sustained = true"):
    write(folder / "slow.inp", SLOW_DRAIN_INP)
    return write(folder / "slow.toml", f"{SLOW_DRAIN_TOML}{period}\n")


PUMP_STATION = ROOT / "examples" / "problems" / "pump-station.toml"


def station(folder, toml=(), inp=(), added=""):
    """The pump station's two files, each with pairs of texts replaced."""
    for source, changes in ((PUMP_STATION.with_suffix(".inp"), inp), (PUMP_STATION, toml)):
        text = replaced(source, changes)
        path = write(folder / source.name, text + added * (source == PUMP_STATION))
    return path
