"""On random networks with random decisions, design.inp is the user's file, and gives netopt's day.

Set NETOPT_RANDOM_DESIGNS to try more of them.
"""

import os
import random
import warnings
from collections import Counter

import numpy as np
import pytest

import netopt
from netopt import Choice
from netopt.io.inp.writer import design_file
from tests.samples import write

COUNT = int(os.environ.get("NETOPT_RANDOM_DESIGNS", "20"))
PROBLEM = """format = 1
network = "town.inp"
[catalogs.pipes]
sizes = [{ diameter = 250, cost = 30, roughness = 140 }]
[catalogs.pumps]
models = [
  { label = "plain", curve = [[30, 35]], cost = 1 },
  { label = "good", curve = [[0, 45], [25, 35], [50, 10]], efficiency = 0.8, cost = 2 },
]
[catalogs.storage]
volumes = [{ volume = 130, cost = 1 }, { volume = 777, cost = 2 }]
[limits]
min_pressure = 0
[[loadings]]
name = "day"
hours = 24
[energy]
from_network = true
years = 1
"""
OFFERS = {
    "pumps": 'actions = ["keep", "replace", "omit"]\ncatalog = "pumps"',
    "tanks": 'actions = ["keep", "enlarge", "omit"]\ncatalog = "storage"',
    "valves": "settings = [7, 22.5, 41]",
    "reservoirs": "heads = [{ head = 77.7, cost = 1 }]",
    "controls": "fills = [0.1, 0.45, 0.9]",
}
PIPE_CHOICES = [Choice("keep"), Choice("omit"), Choice("replace", 0.25), Choice("duplicate", 0.25)]


def random_file(draw, path):
    """A random day with what netopt does not read, and a comment that makes each line unique."""
    from benchmarks.sketches import random_day

    text = random_day(draw.randrange(10**9))
    network = netopt.read_network(write(path, text))
    links = [link.id for link in network.links if not getattr(link, "check_valve", False)]
    lines = [*text.splitlines(), "[CONTROLS]"]
    for _ in range(draw.randint(0, 4) * bool(links)):
        order, side = draw.choice(("Open", "closed")), draw.choice(("above", "Below"))
        level = f"{draw.choice(network.tanks).id} {side} {draw.uniform(0.5, 5.5):.3f}"
        lines.append(f"Link {draw.choice(links[-3:])} {order} if node {level}")
        lines[-1] += " DISABLED" * (draw.random() < 0.15)
    lines.append("[STATUS]")
    for link in (*network.pumps, *network.valves):
        lines += [f"{link.id} {draw.choice(('Open', 'Closed', 1.1))}"] * (draw.random() < 0.3)
    lines += ["[CURVES]", "design1 5 40", "design1 30 80", "[ENERGY]", "Global Price 0.2"]
    lines += [f"Pump {pump.id} Effic design1" for pump in network.pumps if draw.random() < 0.6]
    lines += ["[QUALITY]", "R 0.5", "[TIMES]", "Duration 24:00", "[LABELS]", '1 1 "Hill"']
    lines += ["[OPTIONS]", draw.choice(("Pressure meters", "Pressure psi", "Specific Gravity 1.1"))]
    write(path, "".join(f"{line} ;{number}\n" for number, line in enumerate(lines)))


def random_design(draw, folder):
    """A problem that decides a random part of a random network, and random choices for it."""
    random_file(draw, folder / "town.inp")
    network = netopt.read_network(folder / "town.inp")
    ids = {
        kind: [own.id for own in getattr(network, kind)] for kind in OFFERS if kind != "controls"
    }
    ids["controls"] = sorted({c.link for c in network.schedule.controls if hasattr(c, "tank")})
    choices = {pipe.id: draw.choice(PIPE_CHOICES) for pipe in network.pipes if draw.random() < 0.3}
    text = PROBLEM
    for pipe, choice in choices.items():
        text += (
            f'[[decisions]]\npipes = ["{pipe}"]\nactions = ["{choice.action}"]\ncatalog = "pipes"\n'
        )
    for kind, offer in OFFERS.items():
        if some := [name for name in ids[kind] if draw.random() < 0.6]:
            text += f"[[decisions]]\n{kind} = {some}\n{offer}\n"
    problem = netopt.read_problem(write(folder / "town.toml", text))
    return problem, choices, {device: draw.choice(device.options) for device in problem.devices}


def concerned_ids(pipes, options):
    """For each section, the ids whose lines the design may change."""
    omitted = {pipe for pipe, choice in pipes.items() if choice.action == "omit"}
    omitted |= {link for option in options for link in option.closed}
    replaced = {pipe for pipe, choice in pipes.items() if choice.action == "replace"}
    replaced |= {element.id for option in options for element in option.elements}
    controlled = {control.link for option in options for control in option.controls}
    own_rows = ("RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "STATUS")
    return dict.fromkeys(own_rows, omitted | replaced) | {
        "CONTROLS": omitted | controlled,
        "RULES": omitted | (replaced & {"R"}),
        "ENERGY": replaced,
    }


def assert_other_lines_stay(before, after, concerned):
    position_of_id = {"CONTROLS": 1, "ENERGY": 1, "RULES": 2}
    # A line that is added has no comment.
    kept = [line for line in after.splitlines() if ";" in line]
    section = ""
    for old, new in zip(before.splitlines(), kept, strict=True):
        words = old.split()
        section = words[0].strip("[]") if old.startswith("[") else section
        assert old.partition(";")[2] == new.partition(";")[2]
        assert old == new or words[position_of_id.get(section, 0)] in concerned.get(section, ())


def epanet_kwh(toolkit, path):
    from benchmarks.toolkit import opened, steps

    with opened(path, 1e-6) as project:
        links = range(1, toolkit.getcount(project, toolkit.LINKCOUNT) + 1)
        pumps = [k for k in links if toolkit.getlinktype(project, k) == toolkit.PUMP]
        seconds, power = np.transpose(
            [
                (now, sum(toolkit.getlinkvalue(project, k, toolkit.ENERGY) for k in pumps))
                for now in steps(project, 24)
            ]
        )
    return np.diff(seconds) @ power[:-1] / 3600


def verdict_on_design(toolkit, seed, folder):
    from benchmarks.random_periods import epanet_day, verdict_on

    try:
        problem, pipes, options = random_design(random.Random(seed), folder)
        labels = {device.name: option.label for device, option in options.items()}
        result = netopt.evaluate(problem, pipes | labels)
        with warnings.catch_warnings(record=True, action="always") as doubts:
            ours = netopt.simulate(result.network, hours=24)
    except netopt.NetoptError:
        return "no design"
    path = folder / "design.inp"
    path.write_bytes(design_file(problem.network, result.network, bool(options)))
    concerned = concerned_ids(pipes, options.values())
    assert_other_lines_stay((folder / "town.inp").read_text(), path.read_text(), concerned)
    if max(theirs := epanet_day(path), default=0) == 0:
        return "no day in EPANET"
    if verdict_on(result.network, "global-gradient", theirs) != "agrees":
        # Then netopt must say so, and must read its own day from the file.
        assert doubts or verdict_on(path, "global-gradient", theirs) == "differs, with a warning"
        again = netopt.simulate(path, hours=1)
        for tank in problem.network.tanks:
            head = np.interp(0.5, ours.hours, ours.head[tank.id])
            assert np.interp(0.5, again.hours, again.head[tank.id]) == pytest.approx(head, abs=0.01)
        return "differs, with a warning"
    if max(theirs) == 24 * 3600 and "day" in result.envelopes and not doubts:
        duties = result.envelopes["day"].pumps.values()
        kwh = sum(kwh for duty in duties for _, kwh in duty.energy)
        assert epanet_kwh(toolkit, path) == pytest.approx(kwh, rel=0.01, abs=0.1)
    return "agrees"


def test_the_file_is_whole_and_epanet_gives_the_same_day(toolkit, tmp_path):
    tally, seed = Counter(), 0
    while tally["agrees"] + tally["differs, with a warning"] < COUNT:
        with warnings.catch_warnings(action="ignore"):
            try:
                tally[verdict_on_design(toolkit, seed, tmp_path)] += 1
            except AssertionError as error:
                error.add_note(f"seed {seed}")
                raise
        seed += 1
        assert seed < 20 * COUNT, tally
    assert tally["agrees"] > 3 * tally["differs, with a warning"]
