"""The linear program of Alperovits and Shamir (1977): the share of each pipe in each size.

At fixed flows it is exact. With a trust radius, it moves the flows too.
"""

from typing import NamedTuple

import numpy as np

from netopt.kernels import Records
from netopt.plugin import Bools, Design, Floats, Ints, Losses, Run, Solution, State, System
from netopt_plugins.common.features import limits_speed
from netopt_plugins.common.linearised_network import LinearisedNetwork, SizedLosses

# Less than this share of a pipe is the rounding of the program.
NO_SHARE = 1e-9
# A metre of violation counts as this many tenths of the design's cost.
_DEARER = 10


class Mix(NamedTuple):
    """By candidate and option: the `shares` of a pipe, and their `least` and `most`."""

    shares: Floats
    least: Floats
    most: Floats


def _bores(run: Run, entries: Ints) -> Floats:
    """The cross-section of each option, by candidate."""
    bores = np.ones((len(entries), run.space.diameters.shape[1]))
    for row, entry in enumerate(entries.tolist()):
        options = run.space.options[entry]
        bores[row, : len(options)] = [np.pi / 4 * own.pipe[0] ** 2 for own in options]
    return bores


class LengthsProgram(LinearisedNetwork):
    """The program at the `solution` of a `mix`. Heads keep `spare` metres from their limits."""

    def __init__(
        self,
        run: Run,
        design: Design,
        entries: Ints,
        mix: Mix,
        solution: Solution,
        trust_radius: float,
        spare: float,
    ) -> None:
        costs = np.where(mix.most > 0, run.space.costs[entries, : mix.most.shape[1]], 0)
        super().__init__(
            run, solution, trust_radius, max(run.space.capital(design), 1e-9) * _DEARER
        )
        self._design, self._entries, self._mix, self._spare = design, entries, mix, spare
        self._links, self._bores = run.space.links[entries], _bores(run, entries)
        most = mix.most * self._is_wide_enough()
        self._rows, self._options = np.nonzero(mix.most)
        own = self._rows, self._options
        prices = costs[own] / self._cost_unit
        self._shares = self._program.add_variables(
            np.minimum(mix.least, most)[own], most[own], prices
        )
        whole = self._program.add_rows(np.ones(len(entries)), 1)
        self._program.add_entries(whole[self._rows], self._shares, 1)
        for position in range(len(run.systems)):
            self._add_loading(position)

    def _add_soft_rows(self, least: Floats) -> Ints:
        return super()._add_soft_rows(least + self._spare)

    def _flow_limits(self, position: int) -> Records:
        checks = self._run.constraints
        return np.asarray(checks[(checks["loading"] == position) & checks["at_link"]])

    def _is_wide_enough(self) -> Bools:
        """By candidate and option, for the flows now. The sizes in use hold the flows down."""
        needed = np.zeros(len(self._solution.pipework.diameters))
        for position, state in enumerate(self._solution.states):
            rows = self._flow_limits(position)
            rows = rows[limits_speed(rows)]
            np.maximum.at(needed, rows["index"], np.abs(state.flows[rows["index"]]) / rows["bound"])
        is_wide = self._bores >= needed[self._links, None]
        is_stuck = ~(is_wide & (self._mix.most > 0)).any(axis=1, keepdims=True)
        return np.asarray(is_wide | (is_stuck | bool(self._trust_radius)) & (self._mix.shares > 0))

    def _add_flow_limits(self, position: int, changes: Ints, flow_unit: float) -> None:
        rows, flows = self._flow_limits(position), self._solution.states[position].flows
        bores = np.pi / 4 * self._solution.pipework.diameters**2
        bores[self._links] = np.where(self._mix.shares > 0, self._bores, np.inf).min(axis=1)
        links, metres = rows["index"], -rows["scale"] * rows["bound"]
        most = np.maximum(rows["bound"] * np.where(limits_speed(rows), bores[links], 1), 1e-12)
        own = self._add_soft_rows(-metres * (1 - np.abs(flows[links]) / most))
        self._program.add_entries(
            own, changes[links], -metres * np.sign(flows[links]) * flow_unit / most
        )

    def _sized_losses(self, system: System, state: State, losses: Losses) -> SizedLosses:
        space, table = self._run.space, np.zeros(self._mix.shares.shape)
        for option in np.unique(self._options).tolist():
            design = self._design.copy()
            design[self._entries] = np.where(
                self._mix.most[:, option] > 0, option, design[self._entries]
            )
            with_option = system.losses(space.pipework(design), state.flows, state.status)
            table[:, option] = with_option.loss[self._links]
        losses.loss[self._links] -= (table * self._mix.shares).sum(axis=1)
        own = table[self._rows, self._options]
        return SizedLosses(losses.loss, self._links[self._rows], self._shares, own)

    def solve(self, seconds: float) -> Floats | None:
        """The best shares, or None if the program has no solution."""
        values, _ = self._program.solve(None, seconds)
        if values is None:
            return None
        shares = np.zeros(self._mix.shares.shape)
        shares[self._rows, self._options] = values[self._shares]
        shares[shares < NO_SHARE] = 0
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))
