"""Takes a run through its stages, and checks what each gives."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from attrs import evolve

from netopt.arrays import Floats, read_only
from netopt.designs.choices import choices_of
from netopt.designs.space import Design
from netopt.engine.budget import Stop
from netopt.engine.ledger import Ledger
from netopt.engine.run import Run
from netopt.errors import InputError, NetoptError, PluginError, PluginWarning
from netopt.judging.focus import Focus
from netopt.judging.solution import Evaluation
from netopt.model.outcome import Step
from netopt.registry.introspection import name_of
from netopt.registry.lookup import objection
from netopt.registry.method import SLOTS, STAGE_VERBS

# A penalty method ends just outside its limits.
_CONTINUOUS_SLACK = 0.05


@contextmanager
def blaming(slot: str, strategy: object) -> Iterator[None]:
    """Say which strategy was at work when something went wrong."""
    try:
        yield
    except PluginError as error:
        raise PluginError(f"{slot} {name_of(strategy)}: {error}") from error
    except NetoptError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise PluginError(f"{slot} {name_of(strategy)} failed with {cause}") from error


def _handed(run: Run, strategy: object) -> Run:
    return run._limit_to(getattr(strategy, "understands", ()))


class StageSequence:
    """`steps` lists the stages that have run, and `slot` is the one that is running."""

    def __init__(self, run: Run, ledger: Ledger, strategies: Mapping[str, Any]) -> None:
        self._run, self._ledger, self._strategies = run, ledger, strategies
        self.steps: list[Step] = []
        self.slot = ""

    def go(self) -> None:
        if "continuous" not in self._strategies:
            self._construct_and_improve(None, "improver")
            return
        rounded = None
        if (diameters := self._stage("continuous", self._take_diameters)) is not None:
            rounded = self._stage("discretizer", self._take_design, diameters.copy())
            self._stage("improver", self._take_design, rounded.copy())
        if not (self._run.best and self._run.best.feasible):
            self._construct_and_improve(rounded, "fallback")

    def _construct_and_improve(self, start: Design | None, improver: str) -> None:
        design = self._stage("constructor", self._take_design, start)
        if design is None:
            design = (self._run.best or self._run.evaluate(self._run.space.largest)).design
        self._stage(improver, self._take_design, design)

    def _stage(self, slot: str, take: Callable[[Any], tuple[Any, Step]], *given: Any) -> Any:
        """Run the slot's strategy, if it has one, and give its checked outcome."""
        if (strategy := self._strategies.get(slot)) is None:
            return None
        self.slot, budget = slot, self._ledger.budget
        evaluations, seconds = budget.evaluations, budget.seconds
        step = self._step_of(None)
        try:
            with blaming(slot, strategy):
                run = self._run_for(slot)
                answer = run and getattr(strategy, STAGE_VERBS[SLOTS[slot]])(run, *given)
                outcome, step = take(answer)
        except (Stop, KeyboardInterrupt):
            step = self._step_of(None if slot == "continuous" else self._run.best)
            raise
        finally:
            evaluations, seconds = budget.evaluations - evaluations, budget.seconds - seconds
            self.steps.append(evolve(step, evaluations=evaluations, seconds=seconds))
        return outcome

    def _run_for(self, slot: str) -> Run | None:
        """A continuous optimizer gets the governing cases as plain loadings, if they solve."""
        strategy, whole = self._strategies[slot], self._ledger
        if slot != "continuous" or not whole.problem.has_cases:
            return _handed(self._run, strategy)
        for design in (self._run.space.as_built, self._run.space.largest):
            pipework = self._run.space.pipework(design)
            focus = Focus(whole.problem, pipework)
            if whole.solve(pipework, watch=focus).states:
                focused = Run(Ledger(focus.problem(), whole.solver, whole.budget), self._run.rng)
                if reason := objection(strategy, [_handed(focused, strategy)]):
                    raise InputError(reason)
                return focused
        return None

    def check_objections(self) -> None:
        for slot in self._strategies.keys() - {"tree", "solver"}:
            strategy = self._strategies[slot]
            if slot != "continuous" or not self._ledger.problem.has_cases:
                with blaming(slot, strategy):
                    if reason := objection(strategy, [_handed(self._run, strategy)]):
                        raise InputError(reason)

    def _step_of(self, evaluation: Evaluation | None) -> Step:
        name = name_of(self._strategies[self.slot])
        if evaluation is None:
            return Step(self.slot, name, None, False, 0, 0.0)
        pipes = choices_of(self._run.space, evaluation.design)
        return Step(self.slot, name, evaluation.cost, evaluation.feasible, 0, 0.0, pipes=pipes)

    def _take_design(self, given: Any) -> tuple[Design | None, Step]:
        must_hold = self.slot != "discretizer"
        if given is None and must_hold:
            return None, self._step_of(None)
        design, best = self._run.space.checked(given), self._run.best
        known = best if best and np.array_equal(best.design, design) else None
        evaluation = known or self._run.evaluate(design, cold=True)
        step = self._step_of(evaluation)
        if must_hold and not evaluation.feasible:
            claim = f"{self.slot} {step.name} gave a design that does not hold; it is set aside"
            warnings.warn(claim, PluginWarning, stacklevel=1)
            return None, step
        return design, step

    def _take_diameters(self, given: Any) -> tuple[Floats | None, Step]:
        if given is None:
            return None, self._step_of(None)
        space, diameters = self._run.space, np.array(given, float)
        lowest, highest = space.bounds
        if diameters.shape != lowest.shape:
            raise PluginError(f"it must give {len(space)} diameters, one per open pipe")
        inside = (diameters >= space.diameters[:, 0] * (1 - 1e-6)) & (
            diameters <= highest * 1.000001
        )
        if not inside.all():
            i = int(inside.argmin())
            raise PluginError(f"{diameters[i]} m is outside the range of pipe {space.pipes[i]}")
        diameters = self._run.continuous = read_only(np.clip(diameters, lowest, highest))
        solution = self._run.solve(space.continuous_pipework(diameters))
        capital = float(space.continuous_costs(diameters)[0].sum())
        return diameters, evolve(
            self._step_of(None),
            cost=self._ledger.judge.total_cost(capital, solution),
            feasible=solution.least_margin > -_CONTINUOUS_SLACK,
            diameters=dict(zip(space.pipes, diameters.tolist(), strict=True)),
        )
