"""A window: a few pipes, a few options for each, and what each option would do to the limits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import Record, Records, compiled, inlined
from netopt.plugin import Bools, Floats, Ints
from netopt_plugins.numerics.randomness import Seed, below, uniform

SLOTS = 6
_JUMP_CHANCE = 0.15
_FAR_OFFER_CHANCE = 0.5

# `slots` options are on offer, from the least capacity to the most; the design is at `held`,
# and the chain at `tried`.
MEMBER = np.dtype([("pipe", "i8"), ("slots", "i8"), ("held", "i8"), ("tried", "i8")])
# In the loading last predicted, an offer's pipe would carry `flow`, and `push` that much round.
OFFER = np.dtype([("option", "i8"), ("cost", "f8"), ("push", "f8"), ("flow", "f8")])


class Window(NamedTuple):
    """`effects[member, slot, row]` is the change in the margin of check `rows[row]`."""

    members: Records
    offers: Records
    effects: NDArray[np.float32]
    rows: Ints


class Pipes(NamedTuple):
    """The open pipes: their options' tables, and their neighbours as in a CSR matrix.

    A window is drawn from the pipes that are not `taken`, which are listed first in `pool`.
    """

    links: Ints
    twins: Ints
    counts: Ints
    cheapest: Ints
    costs: Floats
    resistances: Floats
    areas: Floats
    first_neighbour: Ints
    neighbours: Ints
    pool: Ints
    taken: Bools


@inlined
def _free_pipe(pipes: Pipes, pool_size: int, seed: Seed) -> int:
    position = below(seed, pool_size)
    while pipes.taken[pipes.pool[position]]:
        position = (position + 1) % pool_size
    return int(pipes.pool[position])


@inlined
def _free_neighbour(pipes: Pipes, pipe: int, seed: Seed) -> int:
    first = pipes.first_neighbour[pipe]
    count = pipes.first_neighbour[pipe + 1] - first
    shift = below(seed, count)
    for turn in range(count):
        neighbour = pipes.neighbours[first + (shift + turn) % count]
        if not pipes.taken[neighbour]:
            return int(neighbour)
    return -1


@compiled
def choose_pipes(pipes: Pipes, members: Records, pool_size: int, seed: Seed) -> None:
    """Walk through the network, so that pipes that can stand in for each other come together."""
    for position in range(len(members)):
        pipe = -1
        back = position - 1
        if uniform(seed) > _JUMP_CHANCE:
            while pipe < 0 and back >= 0:
                pipe = _free_neighbour(pipes, members[back].pipe, seed)
                back -= 1
        members[position].pipe = pipe if pipe >= 0 else _free_pipe(pipes, pool_size, seed)
        pipes.taken[members[position].pipe] = True
    for member in members:
        pipes.taken[member.pipe] = False


@inlined
def _offer_options(pipes: Pipes, member: Record, offers: Records, option: int, seed: Seed) -> None:
    """Offer the options next to the present one, and at each end perhaps a far one."""
    count = pipes.counts[member.pipe]
    slots = min(count, SLOTS)
    first = min(max(option - SLOTS // 2 + below(seed, 2), 0), count - slots)
    for slot in range(slots):
        offers[slot].option = first + slot
    if option - first > 1 and uniform(seed) < _FAR_OFFER_CHANCE:
        anywhere = below(seed, first + 1)
        cheapest = min(pipes.cheapest[member.pipe], first)
        offers[0].option = anywhere if below(seed, 2) else cheapest
    if first + slots - option > 2 and uniform(seed) < _FAR_OFFER_CHANCE:
        offers[slots - 1].option += below(seed, count - first - slots + 1)
    for slot in range(slots):
        offers[slot].cost = pipes.costs[member.pipe, offers[slot].option]
    member.slots = slots
    member.held = option - first


@compiled
def open_window(pipes: Pipes, window: Window, design: Ints, pool_size: int, seed: Seed) -> None:
    choose_pipes(pipes, window.members, pool_size, seed)
    for position in range(len(window.members)):
        member = window.members[position]
        _offer_options(pipes, member, window.offers[position], design[member.pipe], seed)
