"""The improver `annealing`, and its options. `search.py` has the algorithm."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

from attrs import field, frozen, validators

from netopt.plugin import Design, Run, hookimpl
from netopt_plugins.auto.annealing.devices.search import anneal_with_devices
from netopt_plugins.auto.annealing.restart_moves import RESTART_MOVES, RestartMove
from netopt_plugins.auto.annealing.search import anneal
from netopt_plugins.auto.annealing.settings import (
    Acceptance,
    Cooling,
    Settings,
    metropolis,
    thresholds_of,
)
from netopt_plugins.auto.budgets.search import search_within_budget, suits_exchanges
from netopt_plugins.common.cases import has_few_incidents
from netopt_plugins.common.features import ALL_FEATURES
from netopt_plugins.numerics.budget_progress import between


def _as_moves(given: Any) -> tuple[str | RestartMove, ...]:
    listed = given.split("+") if isinstance(given, str) else given
    moves = tuple(listed) if isinstance(listed, Iterable) else (listed,)
    if not moves or not all(callable(move) or move in RESTART_MOVES for move in moves):
        raise ValueError(f"each restart move must be a function, or {' or '.join(RESTART_MOVES)}")
    return moves


@frozen
class Annealing:
    """Simulated annealing on predicted moves, with restarts and recombination across cores.

    Parameters
    ----------
    evaluations
        The solves to make. By default it uses the run's whole budget or, if the run has none, a
        number that suits the problem's size.
    window
        The pipes whose moves are predicted together. It is not used with many cases, groups,
        ratings, gradients or least velocities, where a window has up to 1,024 pipes.
    temperature
        A factor on every temperature.
    population
        The designs that go into the first round of restarts. Each later round keeps fewer.
    acceptance
        `acceptance(rise)` is the chance of accepting a move that raises the energy by `rise`
        temperatures. The default is Metropolis's exp(−rise).
    cooling
        `cooling(first, last, done)` is a chain's temperature as `done` goes from 0 to 1. The
        default is geometric.
    restarts
        The restart moves, from which each new chain draws one: "reheat", "crossover",
        "differences" or a function. Repeat one to draw it more often. As text, join them by "+".
    """

    name: ClassVar[str] = "annealing"
    understands: ClassVar[tuple[str, ...]] = (*ALL_FEATURES, "outflows", "budget", "goal", "phases")
    evaluations: int | None = field(default=None, validator=validators.optional(validators.ge(1)))
    window: int = field(default=64, validator=[validators.ge(2), validators.le(1024)])
    temperature: float = field(default=1.0, validator=[validators.gt(0), validators.lt(1e9)])
    population: int = field(default=10, validator=validators.ge(1))
    acceptance: Acceptance = field(default=metropolis, validator=validators.is_callable())
    cooling: Cooling = field(default=between, validator=validators.is_callable())
    restarts: str | Sequence[str | RestartMove] = field(
        default=("reheat", "crossover", *["differences"] * 3), converter=_as_moves
    )

    def improve(self, run: Run, design: Design) -> Design | None:
        if suits_exchanges(run) and (run.space.counts > 1).any():
            search_within_budget(run, design, self._anneal, self.evaluations)
        else:
            self._anneal(run, design)
        return run.best.design if run.best and run.best.feasible else None

    def _anneal(self, run: Run, design: Design) -> None:
        best = run.best
        is_known = best and has_few_incidents(run) and (best.design == design).all()
        start = best if best and is_known else run.evaluate(design)
        start = start if start.solution.states else run.evaluate(run.space.largest)
        if start.solution.states and (run.space.counts > 1).any():
            moves = [RESTART_MOVES[m] if isinstance(m, str) else m for m in self.restarts]
            rules = thresholds_of(self.acceptance), self.cooling, moves
            settings = Settings(self.window, self.temperature, self.population, *rules)
            search = anneal_with_devices if run.space.devices else anneal
            search(run, start, settings, self.evaluations)


@hookimpl
def netopt_strategies() -> list[type]:
    return [Annealing]
