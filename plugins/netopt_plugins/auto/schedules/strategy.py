"""The improver `beam`, which searches pump schedules hour by hour. `beam.py` has the algorithm."""

from contextlib import suppress
from itertools import islice
from typing import ClassVar

from attrs import field, frozen, validators

from netopt.plugin import Design, Run, SolveError, hookimpl
from netopt_plugins.auto.schedules.beam import BeamSearch, Corridor
from netopt_plugins.common.confirmation import confirmed
from netopt_plugins.common.features import ALL_FEATURES
from netopt_plugins.common.running_costs import evaluation_of
from netopt_plugins.numerics.budget_progress import BudgetProgress, between, is_limited

_FIRST_WIDTH, _UNLIMITED_WIDTH = 30, 1000
# The widest sweep takes about this share of the budget, and so much memory for its moments.
_SWEEP_SHARE, _MOST_BYTES = 0.1, 2.5e7
# Of a sweep's designs, so many are judged in full.
_FINALISTS = 12
# The range of a corridor's radius, as shares of each tank's range.
_RADII = (0.05, 0.4)


def period_to_schedule(run: Run) -> int | None:
    """The loading to search: of the periods from a whole hour, that with the most weight."""
    problem = run.problem
    if problem.phases or all(device.hour is None for device in problem.devices):
        return None
    periods = [n for n, own in enumerate(problem.loadings) if own.is_period and not own.hour % 1]
    return max(periods, key=problem.loading_weights.__getitem__, default=None)


def _sweep(run: Run, search: BeamSearch, width: int, corridor: Corridor | None = None) -> None:
    """Sweep once, and judge the best designs in all cases until one holds."""
    for design in islice(search.sweep(width, corridor), _FINALISTS):
        solution = run.solve(run.space.pipework(design), design=design, until_miss=True)
        if confirmed(run, trial := evaluation_of(run, design, solution)) and trial.feasible:
            return
    if search.has_held and not (run.best and run.best.feasible):
        search.end_fuller()


def _sweeps(run: Run, design: Design, loading: int, widest: int | None) -> None:
    """Sweep with ever wider beams. Narrow sweeps near the best schedule come between them."""
    budget, search = BudgetProgress(run, 0.97), BeamSearch(run, design, loading)
    most = widest or (
        _MOST_BYTES / search.day.start.saved.nbytes if is_limited(run) else _UNLIMITED_WIDTH
    )
    width, spent = min(_FIRST_WIDTH, most), 0.0
    while budget.done + spent < 1:
        began = budget.done
        _sweep(run, search, int(width))
        spent = budget.done - began
        for _ in range(3):
            if run.best and run.best.feasible and budget.done + spent / 3 < 1:
                corridor = Corridor(
                    search.heads_of(run.best.design), between(*_RADII, run.rng.random())
                )
                _sweep(run, search, int(width / 3) + 1, corridor)
        if width >= most and not is_limited(run):
            return
        room = min(_SWEEP_SHARE, (1 - budget.done) / 2) / max(spent, 1e-9)
        room = room if search.has_held else min(room, 1.5)  # narrow sweeps learn sooner
        factor = max(min(4, room, most / width), min(_FIRST_WIDTH / width, 1))
        width, spent = width * factor, spent * factor


def search_schedules(run: Run, design: Design, share: float, widest: int | None = None) -> None:
    """Search on all cores with this share of the budget. The other entries stay as in `design`."""
    loading, budget = period_to_schedule(run), BudgetProgress(run, share)

    def one_core(own: Run, _: None) -> None:
        with suppress(SolveError):  # the annealer needs no kernel
            _sweeps(own, design, loading or 0, widest)

    if loading is not None:
        limits = {"seconds": budget.seconds, "evaluations": budget.evaluations}
        run.parallel(one_core, [None] * run.jobs, **limits)


@frozen
class HourlyBeam:
    """A beam search for pump schedules, hour by hour. Pipes and other devices stay as they are.

    Parameters
    ----------
    width
        The most candidates that go on from one hour to the next. By default, it grows to suit the
        budget.
    """

    name: ClassVar[str] = "beam"
    understands: ClassVar[tuple[str, ...]] = ALL_FEATURES
    width: int | None = field(default=None, validator=validators.optional(validators.ge(1)))

    def rejects(self, run: Run) -> str | None:
        reason = "it needs pump schedules, and a period that starts at a whole hour"
        return reason if period_to_schedule(run) is None else None

    def improve(self, run: Run, design: Design) -> Design | None:
        search_schedules(run, design, 1.0, self.width)
        return run.best.design if run.best and run.best.feasible else None


@hookimpl
def netopt_strategies() -> list[type]:
    return [HourlyBeam]
