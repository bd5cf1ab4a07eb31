"""Turns a design with split pipes into one of whole pipes, on a network with a joint in each.

The first segment keeps its pipe's id, its minor loss, its check valve and its controls.
"""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
from attrs import evolve

from netopt.errors import Fault, raise_any
from netopt.model import Decision, FixedFriction, Junction, Limits, Network, Pipe, Problem
from netopt.model.converters import Point
from netopt.model.decisions import SPLIT_ACTIONS
from netopt.model.loading_start import outages_of
from netopt.model.network import unchecked_copy
from netopt.model.outcome import Choice, Given
from netopt.model.units import Unit
from netopt.registry.terms import stated_limits

# The segments' lengths may miss their pipe's by this share.
_ROUNDING = 1e-6
# EPANET takes ids of up to 31 bytes.
_LONGEST_STEM = 22


def split_pipes(choices: Mapping[str, Given]) -> dict[str, Choice]:
    return {k: own for k, own in choices.items() if isinstance(own, Choice) and own.segments}


def _cause(pipe: Pipe | None, decision: Decision | None, choice: Choice, unit: Unit) -> str:
    """Why a pipe cannot be split so, or ""."""
    lengths = [segment.length for segment in choice.segments]
    if not (pipe and decision and decision.split and choice.action in SPLIT_ACTIONS):
        return "it may not be split; that needs `split = true`, and the action 'new' or 'replace'"
    if len(lengths) != 2 or not all(length > 0 for length in lengths):
        return "it must have two segments, each with a length"
    if abs(sum(lengths) - pipe.length) > _ROUNDING * pipe.length:
        return f"its segments must add up to {unit.from_si(pipe.length):g} {unit.label}"
    if min(lengths) < decision.min_segment * (1 - 1e-9):
        return f"a segment is shorter than {unit.from_si(decision.min_segment):g} {unit.label}"
    return ""


def _new_id(pipe: str, suffix: str, taken: set[str]) -> str:
    """An id that differs from those `taken`, which are in upper case, and then joins them."""
    stem = re.sub(r"\s", "_", pipe.encode()[:_LONGEST_STEM].decode(errors="ignore"))
    names = (f"{stem}_{suffix}{n or ''}" for n in count())
    taken.add((name := next(own for own in names if own.upper() not in taken)).upper())
    return name


def _cut(route: Sequence[Point], share: float) -> tuple[list[Point], Point, list[Point]]:
    """The bends before a share of a route's length, the point there, and the bends after it."""
    along = np.cumsum([0, *map(math.dist, route, route[1:])])
    x, y = (float(np.interp(share * along[-1], along, own)) for own in zip(*route, strict=True))
    place = max(int(np.searchsorted(along, share * along[-1])), 1)
    return list(route[1:place]), (x, y), list(route[place:-1])


def _with_joints(network: Network, split: Mapping[str, Choice]) -> tuple[Network, dict[str, str]]:
    """The network with these pipes cut in two, and the id of each one's second segment."""
    taken = {element.id.upper() for element in (*network.nodes, *network.links)}
    levels = {node.id: node.elevation for node in network.nodes}
    junctions = {junction.id for junction in network.junctions}
    places, bends, tags = dict(network.coordinates), dict(network.vertices), dict(network.tags)
    pipes, joints, seconds = {pipe.id: pipe for pipe in network.pipes}, [], {}
    for pipe in (own for own in network.pipes if own.id in split):
        first, second = (segment.length for segment in split[pipe.id].segments)
        share, joint = first / (first + second), _new_id(pipe.id, "joint", taken)
        rest = seconds[pipe.id] = _new_id(pipe.id, "b", taken)
        # A source's level is that of its water, so the ground is known only at a junction.
        ends = [levels[node] for node in (pipe.start, pipe.end) if node in junctions]
        ends = ends or [min(levels[pipe.start], levels[pipe.end])]
        joints.append(Junction(joint, ends[0] + share * (ends[-1] - ends[0])))
        pipes[pipe.id] = evolve(pipe, end=joint, length=first)
        plain: dict[str, Any] = {"minor_loss": 0.0, "check_valve": False, "closed": False}
        pipes[rest] = evolve(pipe, id=rest, start=joint, length=second, **plain)
        tags |= {rest: tags[pipe.id]} if pipe.id in tags else {}
        if pipe.start in places and pipe.end in places:
            route = [places[pipe.start], *bends.get(pipe.id, ()), places[pipe.end]]
            before, places[joint], after = _cut(route, share)
            bends |= {pipe.id: tuple(before), rest: tuple(after)}
    parts = {"coordinates": places, "vertices": bends, "tags": tags, "file": None}
    changed = unchecked_copy(
        network, junctions=(*network.junctions, *joints), pipes=pipes.values(), **parts
    )
    return changed, seconds


def _for_segments(limits: Limits, seconds: Mapping[str, str], joints: Sequence[str]) -> Limits:
    """The limits, with none at a joint, and with a pipe's own in both its segments."""

    def in_both(by_id: Mapping[str, float]) -> dict[str, float]:
        return {**by_id, **{seconds[pipe]: x for pipe, x in by_id.items() if pipe in seconds}}

    terms = dict(limits.terms)
    for term, _, places in stated_limits(limits):
        if term.place == "pipe" and places:
            keys = (key for key in (term, f"{term.name}_at") if isinstance(terms.get(key), Mapping))
            terms |= dict.fromkeys(keys, in_both(places))
    velocities = in_both(limits.max_velocity_at)
    return evolve(limits, exempt=(*limits.exempt, *joints), max_velocity_at=velocities, terms=terms)


def with_joints(problem: Problem, choices: Mapping[str, Given]) -> tuple[Problem, dict[str, Given]]:
    """The problem with a joint in each split pipe, and the design as choices of its whole pipes."""
    if not (split := split_pipes(choices)):
        return problem, dict(choices)
    old, unit = problem.network, problem.network.units.length
    pipes = {pipe.id: pipe for pipe in old.pipes}
    decided = {pipe: own for own in problem.decisions for pipe in own.pipes}
    causes = {k: _cause(pipes.get(k), decided.get(k), own, unit) for k, own in split.items()}
    raise_any(Fault(f"design: pipe {k}: {cause}") for k, cause in causes.items() if cause)
    network, seconds = _with_joints(old, split)
    joints, whole = [own.id for own in network.junctions[len(old.junctions) :]], dict(choices)
    for pipe, choice in split.items():
        for name, segment in zip((pipe, seconds[pipe]), choice.segments, strict=True):
            whole[name] = Choice(choice.action, segment.diameter, label=segment.label)
    decisions = [evolve(own, split=False) for own in problem.decisions]
    for own in decisions[:]:
        if rests := [seconds[pipe] for pipe in own.pipes if pipe in seconds]:
            decisions.append(evolve(own, pipes=rests, cost_per_pipe=0.0))
    loadings = [
        evolve(
            own,
            limits=own.limits and _for_segments(own.limits, seconds, joints),
            outages=outages_of(old, own),
        )
        for own in problem.loadings
    ]
    if isinstance(law := old.loss_law, FixedFriction):
        factors = {seconds[pipe]: x for pipe, x in law.factor_at.items() if pipe in seconds}
        network = unchecked_copy(
            network, loss_law=evolve(law, factor_at={**law.factor_at, **factors})
        )
    limits = _for_segments(problem.limits, seconds, joints)
    changes = {"network": network, "decisions": decisions, "limits": limits, "loadings": loadings}
    return unchecked_copy(problem, best_known=None, **changes), whole
