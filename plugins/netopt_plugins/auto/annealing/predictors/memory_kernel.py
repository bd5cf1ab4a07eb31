"""The memory predictor's compiled part: it draws moves, and remembers what each one did.

A move is remembered together with the sizes round it, so it is tried afresh once those change.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Records, compiled, inlined
from netopt.plugin import Floats, Ints, Run
from netopt_plugins.numerics.randomness import Seed, below, seed_from, uniform

# What a move did: to the cost beyond its pipes' prices, to the merit, and to the shortfall.
MEMORY = np.dtype([("key", "u8"), ("running", "f4"), ("merit", "f4"), ("shortfall", "f4")])
DRAW = np.dtype([("count", "i8"), ("key", "u8"), ("capital", "f8")])

_MEMORY_PER_PIPE = 512
_MOST_MEMORY = 1 << 20
_WHOLE_PATCH_CHANCE = 0.1
_MOST_PIPES = 1000
_RETRY_CHANCE = 0.02
# Where each kind of move ends among the draws: one step, any option, a pair, a junction, a patch.
_STEP, _LEAP, _PAIR, _JUNCTION = 0.4, 0.52, 0.7, 0.82


class Moves(NamedTuple):
    """The arrays for drawing moves. `meeting` lists each node's pipes, from `first_at` on."""

    counts: Ints
    costs: Floats
    diameters: Floats
    ends: Ints
    first_at: Ints
    meeting: Ints
    hashes: NDArray[np.uint64]
    design: Ints
    proposal: Ints
    changed: Ints
    draw: Records
    memory: Records
    thresholds: Floats
    seed: Seed


def moves_of(run: Run, thresholds: Floats) -> Moves:
    space, graph = run.space, run.tree.graph
    ends = np.column_stack([graph.starts[space.links], graph.ends[space.links]])
    by_node = np.argsort(ends.ravel(), kind="stable")
    return Moves(
        counts=space.counts.copy(),
        costs=space.costs.copy(),
        diameters=space.diameters.copy(),
        ends=ends,
        first_at=np.searchsorted(ends.ravel()[by_node], np.arange(graph.node_count + 1)),
        meeting=by_node // 2,
        hashes=np.random.default_rng(0).integers(1 << 63, size=space.costs.shape, dtype=np.uint64),
        design=space.smallest,
        proposal=space.smallest,
        changed=np.zeros(min(len(space), _MOST_PIPES), np.int64),
        draw=np.zeros(1, DRAW),
        memory=np.zeros(min(_MEMORY_PER_PIPE * len(space), _MOST_MEMORY), MEMORY),
        thresholds=thresholds,
        seed=seed_from(run.rng),
    )


@inlined
def _set(moves: Moves, pipe: int, option: int) -> None:
    draw, current = moves.draw[0], moves.design[pipe]
    is_new = (
        moves.proposal[pipe] == current and option != current and draw.count < len(moves.changed)
    )
    if is_new and 0 <= option < moves.counts[pipe]:
        moves.proposal[pipe], moves.changed[draw.count] = option, pipe
        draw.count += 1
        draw.capital += moves.costs[pipe, option] - moves.costs[pipe, current]


@inlined
def _option_at_least(moves: Moves, pipe: int, diameter: float) -> int:
    option = 0
    while option + 1 < moves.counts[pipe] and moves.diameters[pipe, option] < 0.999 * diameter:
        option += 1
    return option


@inlined
def _neighbour(moves: Moves, pipe: int) -> int:
    node = moves.ends[pipe, below(moves.seed, 2)]
    first = moves.first_at[node]
    return int(moves.meeting[first + below(moves.seed, moves.first_at[node + 1] - first)])


@inlined
def _even_junction(moves: Moves, pipe: int, direction: int) -> None:
    """All pipes that meet at one of its ends take its size, or the next."""
    option = min(
        max(moves.design[pipe] + direction * below(moves.seed, 2), 0), moves.counts[pipe] - 1
    )
    node = moves.ends[pipe, below(moves.seed, 2)]
    for position in range(moves.first_at[node], moves.first_at[node + 1]):
        other = moves.meeting[position]
        _set(moves, other, _option_at_least(moves, other, moves.diameters[pipe, option]))


@inlined
def _shift_patch(moves: Moves, pipe: int, direction: int) -> None:
    """Connected pipes of its size all take one step."""
    draw, diameter = moves.draw[0], moves.diameters[pipe, moves.design[pipe]]
    reach = 1.0 if uniform(moves.seed) < _WHOLE_PATCH_CHANCE else uniform(moves.seed) ** 2
    most, grown = 1 + len(moves.changed) ** reach, 0
    _set(moves, pipe, moves.design[pipe] + direction)
    while grown < draw.count:
        for node in moves.ends[moves.changed[grown]]:
            for position in range(moves.first_at[node], moves.first_at[node + 1]):
                other = moves.meeting[position]
                if (
                    moves.diameters[other, moves.design[other]] == diameter
                    and draw.count + 1 <= most
                ):
                    _set(moves, other, moves.design[other] + direction)
        grown += 1


@inlined
def _draw_move(moves: Moves) -> None:
    draw = moves.draw[0]
    for position in range(draw.count):
        moves.proposal[moves.changed[position]] = moves.design[moves.changed[position]]
    draw.count, draw.capital = 0, 0.0
    kind, pipe = uniform(moves.seed), below(moves.seed, len(moves.design))
    direction = 2 * below(moves.seed, 2) - 1
    if kind < _STEP:
        _set(moves, pipe, moves.design[pipe] + direction)
    elif kind < _LEAP:
        _set(moves, pipe, below(moves.seed, moves.counts[pipe]))
    elif kind < _PAIR:
        other = _neighbour(moves, pipe)
        while below(moves.seed, 2):
            other = _neighbour(moves, other)
        _set(moves, pipe, moves.design[pipe] + direction)
        _set(moves, other, moves.design[other] - direction)
    elif kind < _JUNCTION:
        _even_junction(moves, pipe, direction)
    else:
        _shift_patch(moves, pipe, direction)


@inlined
def _key(moves: Moves) -> np.uint64:
    key = np.uint64(0)
    for pipe in moves.changed[: moves.draw[0].count]:
        key += moves.hashes[pipe, moves.proposal[pipe]] >> np.uint64(1)
        for node in moves.ends[pipe]:
            for other in moves.meeting[moves.first_at[node] : moves.first_at[node + 1]]:
                key += moves.hashes[other, moves.design[other]]
    return key


@compiled
def propose(
    moves: Moves, draws: int, temperature: float, merit_value: float, weight: float, missed: float
) -> tuple[int, float]:
    """Draw until a move is worth a solve. Gives the draws left, or -1, and the rise to allow."""
    draw = moves.draw[0]
    for left in range(draws - 1, -1, -1):
        _draw_move(moves)
        if draw.count:
            draw.key = _key(moves)
            allowed = temperature * moves.thresholds[below(moves.seed, len(moves.thresholds))]
            known = moves.memory[draw.key % np.uint64(len(moves.memory))]
            rise = draw.capital + known.running - merit_value * known.merit
            rise += weight * max(known.shortfall, -missed)
            if known.key != draw.key or rise < allowed or uniform(moves.seed) < _RETRY_CHANCE:
                return left, allowed
    return -1, 0.0


@compiled
def remember(moves: Moves, cost: float, merit: float, shortfall: float, is_accepted: bool) -> None:
    """Remember by how much the proposal changed these three, and take it if it is accepted."""
    draw = moves.draw[0]
    known = moves.memory[draw.key % np.uint64(len(moves.memory))]
    known.key, known.running = draw.key, cost - draw.capital
    known.merit, known.shortfall = merit, shortfall
    for pipe in moves.changed[: draw.count * is_accepted]:
        moves.design[pipe] = moves.proposal[pipe]
