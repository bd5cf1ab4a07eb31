"""The `penalty` continuous optimizer: the penalty method of Fiacco and McCormick (1968).

It is steps 1 and 2 of method 2 of Grósz (1978). F is the cost, d the diameters and q'' the loop
flows. For a growing weight μ, it minimises F(d, q'') + μ · (Σ loop residuals² + Σ violations²),
each time from the last minimum. Only the ranges of the diameters are kept as plain bounds.

If that gives no solution, or one at which a valve has switched, the same rounds are run again on
the well scaled `SolvedRelaxation`.
"""

from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Floats, Run, Solution, hookimpl
from netopt_plugins.common.features import PIPE_FEATURES
from netopt_plugins.grosz1978.relaxation import ACCEPTED_VIOLATION, Relaxation, Weights, estimate
from netopt_plugins.grosz1978.solved_relaxation import SolvedRelaxation, have_same_statuses
from netopt_plugins.numerics.budget_progress import BudgetProgress

# The later steps need time too, or there would be no design at all.
_SHARE_OF_A_TIME_LIMIT = 0.6
# It gives up when this many rounds in a row use all their iterations and do not halve the
# violation.
_STUCK_ROUNDS = 4
# It also gives up when a round ends with a penalty of this many times the cost.
_HOPELESS = 10
# L-BFGS-B may stop at a kink, by the luck of rounding. It is restarted while that gains this share.
_RESTARTS = 5
_LEAST_GAIN = 1e-4
# Solves are dear, so a round of them ends when so many iterations gain less than this share.
_STALL_ITERATIONS, _STALL_GAIN = 50, 1e-3
_VALVES = {"one-way links", "regulating valves"}


def penalised(
    x: Floats, problem: Relaxation | SolvedRelaxation, weight: float
) -> tuple[float, Floats]:
    """The cost plus the quadratic penalty at the point `x`, and its gradient."""
    problem.evaluate(x)
    residuals, missed = problem.residuals, np.minimum(problem.margins, 0)
    value = problem.cost + weight * (residuals @ residuals + missed @ missed)
    return float(value), problem.gradient(Weights(1.0, 2 * weight * residuals, 2 * weight * missed))


def _has_stalled(problem: Relaxation | SolvedRelaxation, values: list[float]) -> bool:
    """Whether a round that makes solves, and has reached these values, now gains too little."""
    if isinstance(problem, Relaxation) or len(values) <= _STALL_ITERATIONS:
        return False
    return values[-1 - _STALL_ITERATIONS] - values[-1] < _STALL_GAIN * abs(values[-1])


def _accepted(run: Run, diameters: Floats) -> Solution | None:
    """The solved flows of these diameters, if they keep the limits."""
    solution = run.solve(run.space.continuous_pipework(diameters))
    is_near = solution.states and solution.margins.min(initial=0) >= -ACCEPTED_VIOLATION
    return solution if is_near else None


def _valves_stayed(run: Run, start: Solution, diameters: Floats) -> bool:
    """Whether a minimum that was found with the start's statuses holds for the real valves."""
    if not any(_VALVES & system.features for system in run.systems):
        return True
    end = _accepted(run, diameters)
    return end is not None and have_same_statuses(start.states, end.states)


@frozen
class Penalty:
    """The paper's penalty method: unconstrained problems in the diameters and the loop flows.

    Parameters
    ----------
    weight : float
        The first penalty weight, as a share of the cost per square metre of violation.
    growth : float
        The factor by which the weight grows after each round.
    rounds : int
        The most rounds, each of which is a minimisation at one weight.
    iterations : int
        The most iterations of L-BFGS-B in one minimisation.
    tolerance : float
        It stops when no loop or limit is violated by more than this, in metres.
    weight_with_omissions : float
        The first weight where a pipe may be omitted. A small weight would shrink such pipes to
        nothing, and from there no gradient leads back.
    """

    name: ClassVar[str] = "penalty"
    understands: ClassVar[tuple[str, ...]] = PIPE_FEATURES
    weight: float = field(default=1e-5, validator=validators.gt(0))
    growth: float = field(default=5.0, validator=validators.gt(1))
    rounds: int = field(default=14, validator=validators.ge(1))
    iterations: int = field(default=1500, validator=validators.ge(1))
    tolerance: float = field(default=1e-3, validator=validators.gt(0))
    weight_with_omissions: float = field(default=5.0, validator=validators.gt(0))

    def optimize(self, run: Run) -> Floats | None:
        diameters, solution = estimate(run)
        if not solution.states:
            return None
        problem = Relaxation(run, diameters, solution)
        progress = BudgetProgress(run, _SHARE_OF_A_TIME_LIMIT)
        sizes = problem.diameters(self._last_minimum(run, problem, progress))
        first = sizes if problem.violation <= ACCEPTED_VIOLATION else None
        if first is not None and _valves_stayed(run, solution, first):
            return first
        solved = SolvedRelaxation(run, diameters, solution)
        while progress.done < 1:
            sizes = solved.diameters(self._last_minimum(run, solved, progress))
            if _accepted(run, sizes):
                return sizes
            if not solved.shut_a_valve():
                break
        return first

    def _last_minimum(
        self, run: Run, problem: Relaxation | SolvedRelaxation, progress: BudgetProgress
    ) -> Floats:
        """Run the rounds from the problem's start, and leave it evaluated at their last point."""
        from scipy.optimize import Bounds, OptimizeResult, minimize  # slow to import

        x = problem.start
        bounds = Bounds(*problem.bounds)
        values: list[float] = []

        def watch(intermediate_result: OptimizeResult) -> None:
            values.append(intermediate_result.fun)
            if progress.done >= 1 or _has_stalled(problem, values):
                raise StopIteration

        options = {"maxiter": self.iterations, "maxcor": 30, "ftol": 1e-12, "gtol": 1e-8}
        settings = {"jac": True, "bounds": bounds, "options": options, "callback": watch}
        may_omit = (run.space.diameters[:, 0] == 0).any()
        first = self.weight_with_omissions if may_omit else self.weight
        missed: list[float] = []
        for weight in first * self.growth ** np.arange(self.rounds):
            values.clear()
            found = minimize(penalised, x, (problem, weight), "L-BFGS-B", **settings)
            for _ in range(_RESTARTS):
                is_over = progress.done >= 1 or _has_stalled(problem, values)
                if is_over or found.get("nit", 0) >= self.iterations:
                    break
                again = minimize(penalised, found.x, (problem, weight), "L-BFGS-B", **settings)
                if again.fun > found.fun * (1 - _LEAST_GAIN):
                    break
                found = again
            x, is_capped = found.x, found.get("nit", 0) >= self.iterations
            missed = [*missed, problem.evaluate(x).violation] if is_capped else []
            is_stuck = len(missed) > _STUCK_ROUNDS and missed[-1] > missed[-1 - _STUCK_ROUNDS] / 2
            cost = problem.evaluate(x).cost * problem.cost_unit + run.problem.objective.fixed_cost
            run.record(weight=weight, cost=cost, violation=problem.violation)
            if problem.evaluate(x).violation <= self.tolerance or is_stuck or progress.done >= 1:
                break
            if found.fun - problem.cost > _HOPELESS * max(abs(problem.cost), 1):
                break
        return x


@hookimpl
def netopt_strategies() -> list[type]:
    return [Penalty]
