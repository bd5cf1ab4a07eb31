"""Calls one stage of a run at a time, and checks what it gives."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import evolve

from netopt.arrays import Floats, read_only
from netopt.engine.budget import Stop
from netopt.engine.case_solver import CaseSolver
from netopt.engine.held_devices import BoundForEach, why_no_bound_for_each, with_devices_of
from netopt.engine.naming import naming_in_errors
from netopt.engine.problem_view import BEYOND_BOUNDS
from netopt.engine.run import Run
from netopt.engine.run_state import RunState
from netopt.engine.step_reasons import reason_for
from netopt.errors import InputError, NetoptError, PluginError, PluginWarning
from netopt.evaluation.designs.choices import choices_of
from netopt.evaluation.designs.space import Design, plain_design
from netopt.evaluation.designs.split_design import SplitDesign, split_choices
from netopt.evaluation.designs.without_diameters import ReadsPipesError
from netopt.evaluation.loading_judges import UNTIL_MISS, Extent
from netopt.evaluation.plain_loadings import as_plain_loadings
from netopt.evaluation.solution import Case, Evaluation, money_of
from netopt.hydraulics.system import Pipework
from netopt.model.outcome import Step
from netopt.registry.introspection import name_of
from netopt.registry.lookup import objection
from netopt.registry.method import SLOTS, STAGE_VERBS, base_slot

# A penalty method ends just outside its limits.
_CONTINUOUS_SLACK = 0.05


def _run_limited_for(run: Run, strategy: object) -> Run:
    """The run, set to refuse the arrays whose features the strategy does not understand."""
    return run._limit_to(getattr(strategy, "understands", ()))


def _cannot_choose_years(run: Run) -> bool:
    """Whether the running strategy must get a problem with phases as one without them."""
    return "phases" in run.features and bool(run._not_understood & {"phases", "devices"})


class Stages:
    """Calls the strategy of each stage, checks what it returns, and records it as a step.

    `steps` lists the stages that have run, and `slot` is the one that is running. `prover` is the
    strategy that last raised the run's lower bound. `declined` has, by slot, the reason of each
    bound or further constructor that cannot take the problem. `held_devices` names the strategies
    that sized the pipes with the devices held fixed.
    """

    def __init__(self, run: Run, run_state: RunState, strategies: Mapping[str, Any]) -> None:
        self._run, self._run_state, self._strategies = run, run_state, strategies
        self.steps: list[Step] = []
        self.slot = ""
        self.prover: object = None
        self.declined: dict[str, str] = {}
        self.held_devices: dict[str, None] = {}
        self._bound_for_each = BoundForEach(run, run_state.budget)

    def chain(self, base: str) -> list[tuple[str, float]]:
        """The slots of one stage's strategies, each with its share of the budget left by then."""
        slots = [s for s in self._strategies if base_slot(s) == base and s not in self.declined]
        return [(slot, 1 / (len(slots) - position)) for position, slot in enumerate(slots)]

    def take_start(self, start: Design, name: str) -> bool:
        """Evaluate a starting design, record it as a step, and return whether it is feasible."""
        before, given = self._run.evaluations, self._run_state.evaluate_start(start)
        solves = self._run.evaluations - before
        pipes = choices_of(self._run_state.problem.space, start)
        self.steps.append(
            Step("start", name, money_of(given), given.feasible, solves, 0.0, pipes=pipes)
        )
        return given.feasible

    def take_nothing(self, _given: object) -> tuple[None, Step]:
        """Make the step for a stage that returns nothing, from the best design so far."""
        return None, self._step_of(self._run.best)

    def call(self, slot: str, take: Callable[[Any], tuple[Any, Step]], *given: Any) -> Any:
        """Run the slot's strategy, if it has one, and give its checked outcome."""
        if (strategy := self._strategies.get(slot)) is None:
            return None
        self.slot, budget = slot, self._run_state.budget
        evaluations, seconds, passes = budget.evaluations, budget.seconds, budget.passes
        step, bound, ending = self._step_of(None), self._run.lower_bound, ""
        try:
            with naming_in_errors(base_slot(slot), strategy):
                outcome, step = take(self._perform(slot, *given))
        except NetoptError as error:
            ending = str(error)
            raise
        except (Stop, KeyboardInterrupt) as stop:
            ending = stop.reason if isinstance(stop, Stop) else "interrupt"
            step = self._step_of(None if slot == "continuous" else self._run.best)
            raise
        finally:
            self.prover = strategy if self._run.lower_bound > bound else self.prover
            step = evolve(step, seconds=budget.seconds - seconds, passes=budget.passes - passes)
            step = evolve(
                step, evaluations=budget.evaluations - evaluations, trace=budget.trace.take()
            )
            self.steps.append(evolve(step, reason=reason_for(step, ending, self._run_state)))
        return outcome

    def _perform(self, slot: str, *given: Any) -> Any:
        """Call the slot's strategy. One that knows only pipes gets the devices held fixed."""
        strategy, run, stage = self._strategies[slot], self._run_for(slot), SLOTS[base_slot(slot)]
        perform = getattr(strategy, STAGE_VERBS[stage])
        if run is not None and _cannot_choose_years(run):
            return self._perform_at_once(slot, *given)
        if run is None or "devices" not in run._not_understood or stage == "front":
            return run and perform(run, *given)
        if stage == "bound":
            self._bound_for_each.raise_bounds(
                lambda held: objection(strategy, [held]) or perform(held)
            )
            return None
        with suppress(ReadsPipesError):
            return perform(run, *given)
        self.held_devices[name_of(strategy)] = None
        (start,) = given
        design = run.space.as_built if start is None else start
        held = run.holding(design)
        return with_devices_of(
            design, perform(held, None if start is None else start[: len(held.space)])
        )

    def _perform_at_once(self, slot: str, start: Design | None) -> Design | None:
        """Call a strategy that cannot choose years, on the problem of building everything first."""
        space, run = self._run_state.problem.space, self._run._at_once()
        assert space._timing is not None
        stages = Stages(run, run._run_state, self._strategies)
        try:
            found = stages._perform(slot, None if start is None else plain_design(space, start))
        finally:
            self.held_devices |= stages.held_devices
        if found is None and run.best:
            self._run.evaluate(space._timing.at_once(run.best.design))
        return None if found is None else space._timing.at_once(run._compiled.space.checked(found))

    def _objection(self, slot: str) -> str | None:
        """The reason why the slot's strategy cannot take the problem, or None."""
        strategy = self._strategies[slot]
        run = _run_limited_for(self._run, strategy)
        unknown = [words for name, words in BEYOND_BOUNDS.items() if name in run._not_understood]
        if unknown and base_slot(slot) == "bound":
            return f"{name_of(strategy)} has no bound that is valid with {unknown[0]}"
        if _cannot_choose_years(run):
            if base_slot(slot) in ("front", "bound"):
                return f"{name_of(strategy)} cannot choose the years of a problem with phases"
            at_once = self._run._at_once()
            return Stages(at_once, at_once._run_state, self._strategies)._objection(slot)
        is_bound = "devices" in run._not_understood and base_slot(slot) == "bound"
        if is_bound and (reason := why_no_bound_for_each(run)):
            return reason
        with suppress(ReadsPipesError):
            if not is_bound:
                return objection(strategy, [run])
        return objection(strategy, [run.holding(run.space.as_built)])

    def _run_for(self, slot: str) -> Run | None:
        """The run to give to this slot's strategy.

        A continuous optimizer gets the tightest working cases as plain loadings. It is None if the
        solves that find those fail.
        """
        strategy, whole = self._strategies[slot], self._run_state
        if slot != "continuous" or not whole.problem.has_cases:
            return _run_limited_for(self._run, strategy)
        for design in (self._run.space.as_built, self._run.space.largest):
            pipework = self._run.space.pipework(design)
            if cases := self._working_cases(pipework):
                plain = as_plain_loadings(whole.problem, pipework, cases)
                solver = CaseSolver.of(plain, self._strategies, whole.budget)
                reduced = Run(RunState(solver), self._run.rng)
                if reason := objection(strategy, [_run_limited_for(reduced, strategy)]):
                    raise InputError(reason)
                return reduced
        return None

    def _working_cases(self, pipework: Pipework) -> list[Case]:
        """The solved cases of the working set, once it has this pipework's tightest. Or none."""
        whole, cases = self._run_state, list[Case]()
        whole.solve(pipework, extent=UNTIL_MISS)
        extent = Extent(groups=whole.cases.working.now.groups, purpose="working")
        return cases if whole.solve(pipework, watch=cases.append, extent=extent).states else []

    def check_rejections(self) -> None:
        """Raise `InputError` if a strategy rejects the problem, unless it can be skipped."""
        for slot in (slot for slot in self._strategies if slot not in ("tree", "solver", "audit")):
            strategy = self._strategies[slot]
            if slot != "continuous" or not self._run_state.problem.has_cases:
                with naming_in_errors(slot, strategy):
                    reason = self._objection(slot)
                if reason and not slot.startswith(("bound", "constructor-")):
                    raise InputError(reason)
                if reason:
                    self.declined[slot] = reason

    def _step_of(self, evaluation: Evaluation | None) -> Step:
        stage, name = base_slot(self.slot), name_of(self._strategies[self.slot])
        if evaluation is None:
            return Step(stage, name, None, False, 0, 0.0)
        pipes = choices_of(self._run_state.problem.space, evaluation.design)
        return Step(stage, name, money_of(evaluation), evaluation.feasible, 0, 0.0, pipes=pipes)

    def take_design(self, given: Any) -> tuple[Design | None, Step]:
        """Check the design that a strategy returned, and make its step."""
        must_be_feasible = self.slot != "discretizer"
        if given is None and must_be_feasible:
            return None, self._step_of(None)
        if isinstance(given, SplitDesign):
            return self._take_split(given)
        design, best = self._run.space.checked(given), self._run.best
        known = best if best and np.array_equal(best.design, design) else None
        evaluation = known or self._run.evaluate(design, cold=True)
        step = self._step_of(evaluation)
        if must_be_feasible and not evaluation.feasible:
            claim = f"{step.stage} {step.name} returned an infeasible design, which is ignored"
            warnings.warn(claim, PluginWarning, stacklevel=1)
            return None, step
        return design, step

    def _take_split(self, given: SplitDesign) -> tuple[Design | None, Step]:
        """Check a split design. A discretizer's is rounded up for the stages after it."""
        run, step = self._run, self._step_of(None)
        choices = split_choices(given, self._run_state.problem.space, run.problem)
        found = run._splits.evaluate(choices)
        if not found.feasible and self.slot != "discretizer":
            claim = f"{step.stage} {step.name} returned an infeasible design, which is ignored"
            warnings.warn(claim, PluginWarning, stacklevel=1)
        self._run_state.budget.bound_is_met |= run._splits.cost <= run.lower_bound
        whole = np.maximum(given.first, given.second) if self.slot == "discretizer" else None
        return whole, evolve(step, cost=found.cost, feasible=found.feasible, pipes=choices)

    def take_diameters(self, given: Any) -> tuple[Floats | None, Step]:
        """Check the diameters that a continuous optimizer returned, and make its step."""
        if given is None:
            return None, self._step_of(None)
        space, diameters = self._run.space, np.array(given, float)
        lowest, highest = space.bounds
        if diameters.shape != lowest.shape:
            raise PluginError(f"it must give {len(space)} diameters, one per decided pipe")
        least, most = space.diameters[:, 0] * (1 - 1e-6), highest * 1.000001
        inside = (diameters >= least) & (diameters <= most)
        if not inside.all():
            i = int(inside.argmin())
            raise PluginError(
                f"the diameter {diameters[i]} m for pipe {space.pipes[i]} is outside"
                " run.space.bounds"
            )
        diameters = self._run.continuous = read_only(np.clip(diameters, lowest, highest))
        solution = self._run.solve(space.continuous_pipework(diameters))
        capital = float(space.continuous_costs(diameters)[0].sum())
        return diameters, evolve(
            self._step_of(None),
            cost=self._run_state.judge.total_cost(capital, solution.running_cost),
            feasible=solution.least_margin > -_CONTINUOUS_SLACK,
            diameters=dict(zip(space.pipes, diameters.tolist(), strict=True)),
        )
