"""A window: some pipes, a few options for each, and their predicted effects."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from netopt.kernels import Record, Records, compiled, inlined
from netopt.plugin import Bools, Design, Floats, Ints, Run, Space
from netopt_plugins.common.resistances import option_resistances
from netopt_plugins.numerics.randomness import Seed, below, uniform

SLOTS = 6
_JUMP_CHANCE = 0.15
_FAR_OPTION_CHANCE = 0.5

# A pipe has options in so many `slots`, by rising capacity. Two are the current and the proposed.
WINDOW_PIPE = np.dtype([("pipe", "i8"), ("slots", "i8"), ("current", "i8"), ("proposed", "i8")])
# The `flow` and the `injection` are those of the loading that was last predicted.
WINDOW_OPTION = np.dtype([("option", "i8"), ("cost", "f8"), ("injection", "f8"), ("flow", "f8")])


class Window(NamedTuple):
    """A window's arrays. `effects[pipe, slot, row]` is a change in the margin of `rows[row]`."""

    pipes: Records
    options: Records
    effects: NDArray[np.float32]
    rows: Ints


class Pipes(NamedTuple):
    """The decided pipes: their options' tables, their neighbours, and the region to draw from."""

    links: Ints
    twins: Ints
    counts: Ints
    cheapest: Ints
    costs: Floats
    resistances: Floats
    first_neighbour: Ints
    neighbours: Ints
    region: Ints
    is_taken: Bools


def empty_window(width: int, rows: int) -> Window:
    pipes, options = np.zeros(width, WINDOW_PIPE), np.zeros((width, SLOTS), WINDOW_OPTION)
    effects = np.zeros((width, SLOTS, rows), np.float32)
    return Window(pipes, options, effects, np.zeros(rows, np.int64))


def fill_options(window: Window, space: Space, design: Design, options: Ints) -> None:
    """Give each pipe of the window its row of `options`, which must have its option in `design`."""
    pipes, options = window.pipes["pipe"], np.sort(options)
    repeated = np.diff(options, prepend=-1) == 0
    options = np.take_along_axis(options, np.argsort(repeated, kind="stable"), axis=1)
    window.options["option"], window.options["cost"] = options, space.costs[pipes[:, None], options]
    window.pipes["slots"] = np.count_nonzero(~repeated, axis=1)
    window.pipes["current"] = (options == design[pipes, None]).argmax(axis=1)


def pipes_of(run: Run) -> Pipes:
    space, graph = run.space, run.tree.graph
    ends = np.concatenate([graph.starts[space.links], graph.ends[space.links]])
    touching = csr_array((np.ones(len(ends)), (np.tile(np.arange(len(space)), 2), ends)))
    adjacent = csr_array(touching @ touching.T)
    return Pipes(
        links=space.links.copy(),
        twins=space.twins.copy(),
        counts=space.counts.copy(),
        cheapest=space.cheapest,
        costs=space.costs.copy(),
        resistances=option_resistances(run),
        first_neighbour=adjacent.indptr.astype(np.int64),
        neighbours=adjacent.indices.astype(np.int64),
        region=np.arange(len(space), dtype=np.int64),
        is_taken=np.zeros(len(space), bool),
    )


@inlined
def _free_pipe(pipes: Pipes, region_size: int, seed: Seed) -> int:
    position = below(seed, region_size)
    while pipes.is_taken[pipes.region[position]]:
        position = (position + 1) % region_size
    return int(pipes.region[position])


@inlined
def _free_neighbour(pipes: Pipes, pipe: int, seed: Seed) -> int:
    first = pipes.first_neighbour[pipe]
    count = pipes.first_neighbour[pipe + 1] - first
    shift = below(seed, count)
    for turn in range(count):
        neighbour = pipes.neighbours[first + (shift + turn) % count]
        if not pipes.is_taken[neighbour]:
            return int(neighbour)
    return -1


@compiled
def choose_pipes(pipes: Pipes, members: Records, region_size: int, seed: Seed) -> None:
    """Draw pipes along the network, so that those that can replace each other come together."""
    for position in range(len(members)):
        pipe = -1
        back = position - 1
        if uniform(seed) > _JUMP_CHANCE:
            while pipe < 0 and back >= 0:
                pipe = _free_neighbour(pipes, members[back].pipe, seed)
                back -= 1
        members[position].pipe = pipe if pipe >= 0 else _free_pipe(pipes, region_size, seed)
        pipes.is_taken[members[position].pipe] = True
    for member in members:
        pipes.is_taken[member.pipe] = False


@inlined
def _draw_options(pipes: Pipes, member: Record, options: Records, option: int, seed: Seed) -> None:
    """Draw the options next to the current one, and at each end perhaps a far one."""
    count = pipes.counts[member.pipe]
    slots = min(count, SLOTS)
    first = min(max(option - SLOTS // 2 + below(seed, 2), 0), count - slots)
    for slot in range(slots):
        options[slot].option = first + slot
    if option - first > 1 and uniform(seed) < _FAR_OPTION_CHANCE:
        anywhere = below(seed, first + 1)
        cheapest = min(pipes.cheapest[member.pipe], first)
        options[0].option = anywhere if below(seed, 2) else cheapest
    if first + slots - option > 2 and uniform(seed) < _FAR_OPTION_CHANCE:
        options[slots - 1].option += below(seed, count - first - slots + 1)
    for slot in range(slots):
        options[slot].cost = pipes.costs[member.pipe, options[slot].option]
    member.slots = slots
    member.current = option - first


@compiled
def draw_window(pipes: Pipes, window: Window, design: Ints, region_size: int, seed: Seed) -> None:
    choose_pipes(pipes, window.pipes, region_size, seed)
    for position in range(len(window.pipes)):
        member = window.pipes[position]
        _draw_options(pipes, member, window.options[position], design[member.pipe], seed)
