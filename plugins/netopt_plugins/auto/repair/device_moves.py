"""Lists the changes of devices that might repair a design.

Their effect cannot be predicted, so each is solved. They are therefore few: the devices of one kind
that supply a failing zone grow together, alone or with the controls of that zone. A device that has
been changed may also go back, since a pump that suits one demand can do harm at another.
"""

from collections.abc import Iterable, Iterator

from netopt.plugin import Design, Evaluation, Run
from netopt_plugins.auto.estimates.devices import device_layout, failing_zones, pipe_count
from netopt_plugins.auto.estimates.efficient_steps import efficient_steps
from netopt_plugins.auto.repair.candidates import Work

_MOST_ZONES = 2
_MOST_STEPS_BACK = 4
# Of a device's other options, from the most alike on, these are tried alone.
_RANKS = (0, 1, 2, 3, 5, 8, 13)


def _steps_up(run: Run, design: Design, largest: Design, devices: Iterable[int]) -> list[set[Work]]:
    """Two moves that give these devices more capacity: a small step, and a large one."""
    above, small, large = efficient_steps(run).above, set[Work](), set[Work]()
    for entry in (pipe_count(run) + device for device in devices):
        now, most = int(design[entry]), int(largest[entry])
        if now < most:
            step = min(int(above[entry, now]), (now + most + 1) // 2)
            small.add((entry, max(step, now + 1)))
            large.add((entry, min(int(above[entry, step]), most)))
    return [small, large]


def _moves_for(run: Run, design: Design, largest: Design, zones: set[int]) -> Iterator[set[Work]]:
    """Moves of the devices that supply these zones: kind by kind, and then of all together."""
    by_kind: dict[str, list[int]] = {}
    for device, own in enumerate(device_layout(run).zones):
        if own & zones:
            by_kind.setdefault(run.space.devices[device].kind, []).append(device)
    steps = {kind: _steps_up(run, design, largest, devices) for kind, devices in by_kind.items()}
    for small, large in steps.values():
        yield from (small, large)
    if "controls" in steps:
        earlier = steps.pop("controls")[1]
        yield from (small | earlier for small, _ in steps.values())
        yield earlier.union(*(small for small, _ in steps.values()))


def _steps_back(run: Run, design: Design, zones: set[int]) -> list[set[Work]]:
    """Moves that undo the dearest changes of the devices in these zones, one at a time."""
    space, first = run.space, pipe_count(run)
    entries = (first + n for n, own in enumerate(device_layout(run).zones) if own & zones)
    changed = [entry for entry in entries if design[entry] != space.as_built[entry]]
    changed.sort(key=lambda entry: -space.costs[entry, design[entry]])
    return [{(entry, int(space.as_built[entry]))} for entry in changed[:_MOST_STEPS_BACK]]


def device_moves(run: Run, now: Evaluation, largest: Design) -> list[list[Work]]:
    """Moves for all failing zones at once, with and without their suppliers, and for the worst."""
    if not run.space.devices:
        return []
    failing, upstream = failing_zones(run, now.solution.margins), device_layout(run).upstream
    suppliers = {zone for own in failing for zone in upstream.get(own, ())}
    groups = [set(failing), *({zone} for zone in failing[:_MOST_ZONES]), suppliers.union(failing)]
    moves = [move for zones in groups for move in _moves_for(run, now.design, largest, zones)]
    moves += _steps_back(run, now.design, set(failing[:1]))
    return [list(move) for move in dict.fromkeys(tuple(sorted(own)) for own in moves if own)]


def single_moves(run: Run, now: Evaluation, largest: Design) -> list[list[Work]]:
    """Moves of one device of the worst zones, in any direction. More capacity is not always better.

    A pump that is too strong, or that stops too late, passes a highest pressure.
    """
    if not run.space.devices:
        return []
    layout, first = device_layout(run), pipe_count(run)
    failing = set(failing_zones(run, now.solution.margins)[:_MOST_ZONES])
    moves = []
    for device in (n for n, zones in enumerate(layout.zones) if zones & failing):
        entry = first + device
        others = layout.alike[device][now.design[entry]]
        others = others[others <= largest[entry]]
        moves += [[(entry, int(others[rank]))] for rank in _RANKS if rank < len(others)]
    return moves
