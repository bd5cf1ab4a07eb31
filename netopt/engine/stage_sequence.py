"""The order of a run's stages, and the share of the budget that each gets."""

import math
from collections.abc import Callable
from functools import partial

from netopt.engine.budget import NEARLY_ALL
from netopt.engine.run import Run
from netopt.engine.run_state import RunState
from netopt.engine.stages import Stages
from netopt.evaluation.designs.space import Design

# Each is a share of the budget that is left when its stage starts.
_CHEAP_END_SHARES = (0.18, 0.5)
_BRIEF_SEARCH_SHARE = 0.02
_QUICK_BOUND_SHARE = 0.085
_EARLY_PROOF_SHARE = 0.18
_PROVING_SEARCH_SHARE = 0.25
# In solves and passes: about a tenth of a second, which settles a problem of a few pipes.
_LEAST_BOUND_WORK = 5000


class StageSequence:
    """Runs a method's stages in order, each within its share of the budget.

    If the method `proves`, the lower bound gets a larger share.
    """

    def __init__(self, run: Run, run_state: RunState, stages: Stages, proves: bool) -> None:
        self._run, self._run_state, self._budget = run, run_state, run_state.budget
        self._stages, self._proves = stages, proves

    def run(self, start: Design | None, start_name: str) -> None:
        """Run the stages, from a starting design if there is one, and then any front stage."""
        run_stages: Callable[[], None] = self._run_without_start
        if start is not None:
            is_feasible = self._stages.take_start(start, start_name)
            run_stages = partial(self._run_from, start, is_feasible)
        if self._run_state.front is None:
            run_stages()
        else:
            self._run_for_front(run_stages)

    def _run_without_start(self) -> None:
        """Run the stages with no starting design.

        With a continuous stage, this is method 2 of Grósz (1978): optimize, round, improve, and use
        the fallback if no design is feasible. Without one, construct a design and improve it.
        """
        stages, rounded = self._stages, None
        if not stages.chain("continuous"):
            self._improve_and_bound(self._constructed(None))
            return
        if (diameters := stages.call("continuous", stages.take_diameters)) is not None:
            rounded = stages.call("discretizer", stages.take_design, diameters.copy())
            self._improve("improver", rounded.copy())
        if not (self._run.best and self._run.best.feasible):
            self._improve("fallback", self._constructed(rounded))
        self._bound_last()

    def _run_from(self, start: Design, is_feasible: bool) -> None:
        """Run the stages from a given design. The constructor runs only if it is infeasible."""
        self._improve_and_bound(start if is_feasible else self._constructed(start))

    def _run_for_front(self, run_stages: Callable[[], None]) -> None:
        """Find the cheapest design with the other stages, and then run the front stage.

        The other stages get a second, larger share if they found no feasible design.
        """
        for share in _CHEAP_END_SHARES:
            with self._budget.share(share):
                run_stages()
            if self._run_state.best_cost < math.inf or not self._budget.is_limited:
                break
        self._stages.call("front", self._stages.take_nothing)

    def _constructed(self, start: Design | None) -> Design:
        """The constructor's design or, if there is not just one, the best so far or the largest."""
        stages = self._stages
        slots = [slot for slot, _ in stages.chain("constructor")]
        designs: list[Design | None] = [stages.call(s, stages.take_design, start) for s in slots]
        if len(designs) == 1 and designs[0] is not None:
            return designs[0]
        return (self._run.best or self._run.evaluate(self._run.space.largest)).design

    def _best_or(self, design: Design) -> Design:
        return self._run.best.design if self._run.best else design

    def _improve(self, base: str, design: Design) -> None:
        for slot, share in self._stages.chain(base):
            with self._budget.share(share):
                self._stages.call(slot, self._stages.take_design, design)
            design = self._best_or(design)

    def _improve_and_bound(self, design: Design) -> None:
        """Run the improver and the lower bound.

        With a limited budget the bound comes early, so that a proof saves the rest of the search.
        """
        if not (self._budget.is_limited and self._stages.chain("bound")):
            self._improve("improver", design)
            self._bound_last()
            return
        with self._budget.share(_BRIEF_SEARCH_SHARE):
            self._improve("improver", design)
        self._bound(_EARLY_PROOF_SHARE if self._proves else _QUICK_BOUND_SHARE)
        if self._proves:
            with self._budget.share(_PROVING_SEARCH_SHARE):
                self._improve("improver", self._best_or(design))
            self._bound(1)
        self._improve("improver", self._best_or(design))

    def _bound_last(self) -> None:
        """Run the lower bound after the search: briefly, unless the method is to prove."""
        work = (self._budget.evaluations + self._budget.passes) / self._run.jobs
        if self._proves:
            self._bound(1)
        else:
            self._bound(NEARLY_ALL, max(_QUICK_BOUND_SHARE * work, _LEAST_BOUND_WORK))

    def _bound(self, whole_share: float, most_work: float = math.inf) -> None:
        budget = self._budget
        with budget.share(whole_share, most_work):
            for slot, share in self._stages.chain("bound"):
                passes = budget.passes
                try:
                    with budget.share(share):
                        self._stages.call(slot, self._stages.take_nothing)
                finally:
                    self._run_state.stop_at_cost(self._run.lower_bound)
                budget.max_evaluations -= budget.passes - passes  # within this block alone
                budget.check()
