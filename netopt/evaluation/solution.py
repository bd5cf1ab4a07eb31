"""The results of judging a design: `Case`, `Solution` and `Evaluation`."""

from typing import NamedTuple

from netopt.arrays import Bools, Floats
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.designs.space import Design
from netopt.hydraulics.system import Pipework, State, System

# Room for rounding alone, as when a limit equals the static head. It is far below any unit shown.
ROUNDING = 1e-7
# In m. A demand without supply counts as this violation. A greater one in pressure means the same.
UNSUPPLIED = 1000.0


class Case(NamedTuple):
    """One solved steady state of a loading: a time step, a fire, an outage, or its only case.

    Attributes
    ----------
    loading
        The index of its loading in the problem.
    name
        Such as "18:00", "fire at J1" or "P3 out". It is empty for a loading's only case.
    system
        The network with this case's demands, heads and link settings.
    pipework
        The diameter and roughness of every link. A pipe that is out has diameter 0.
    state
        The solved flows, heads and statuses.
    margins
        One for each of the loading's rows of `Run.checks`, in m. It is infinite where the limit
        does not apply.
    left_out
        Shape (J,). True for each junction that the outage cuts off.
    seconds
        The time since the start of an extended-period simulation, or else 0.
    trigger
        The node of the tank whose level ended the previous time step, or -1.
    multiplier
        The factor on the demands, if it is one of a range and not the loading's own. Or None.
    place
        The id of the hydrant, or of the link that is out. It is empty in other cases.
    """

    loading: int
    name: str
    system: System
    pipework: Pipework
    state: State
    margins: Floats
    left_out: Bools
    seconds: int
    trigger: int
    multiplier: float | None = None
    place: str = ""


class Probed(NamedTuple):
    """A group of cases that an audit solved, and the least margin in it."""

    group: CaseGroup
    least_margin: float


class Solution(NamedTuple):
    """The states, margins and running costs of one pipework, solved in every loading.

    Attributes
    ----------
    pipework
        The diameters and roughness that were solved.
    states
        One for each loading: that of its tightest case. It is empty if the solver failed.
    margins
        Shape (C,), one for each row of `Run.checks`, in m: `scale` · (value − `bound`). It is
        negative for a violation, and is the worst over the loading's cases. Twice the limit on a
        velocity, a gradient or a pump flow counts as a violation of 10 m.
    least_margin
        The least of the margins, including those of measures, in m.
    shortfall
        The sum of the violations, in m, including those of measures and 1,000 for each demand that
        is cut off. It is 0 if all limits are met, and infinite if the solver failed.
    head_loss_cost
        The running cost of head loss in pipes.
    pumping_cost
        The running cost of pumping.
    measures
        The value of each of the problem's measures, in its order, and then of one that is traded
        for a front. Only a design has them. They have no rows in `margins`.
    measure_shortfall
        The part of `shortfall` that comes from limits on measures, in m.
    measure_cost
        What the weights of measures add to the cost.
    merit
        The measure whose Pareto front is sought or that is the objective's goal, signed so that
        more is better. Or else 0.
    term_cost
        The running cost of the terms that plugins add to the objective.
    probed
        What the audit solved, or None if the design was not audited.
    budget_shortfall
        The part of `measure_shortfall` that comes from spending more than a budget, in m.
    goal_cost
        What a measure to maximize or minimize adds to the cost: its `merit` at a very high price.
    """

    pipework: Pipework
    states: tuple[State, ...]
    margins: Floats
    least_margin: float
    shortfall: float
    head_loss_cost: float
    pumping_cost: float
    measures: tuple[float, ...] = ()
    measure_shortfall: float = 0.0
    measure_cost: float = 0.0
    merit: float = 0.0
    term_cost: float = 0.0
    probed: tuple[Probed, ...] | None = None
    budget_shortfall: float = 0.0
    goal_cost: float = 0.0

    @property
    def running_cost(self) -> float:
        """The sum of the costs that depend on the solve."""
        others = self.measure_cost + self.term_cost + self.goal_cost
        return self.head_loss_cost + self.pumping_cost + others


class Evaluation(NamedTuple):
    """A design with its total cost and its solution, as `Run.evaluate` returns it.

    Attributes
    ----------
    design
        Shape (P,). The index of the option for each decided pipe.
    cost
        The whole objective, whether or not the design is feasible. It includes any `goal_cost`.
    solution
        Its states, margins and violation.
    """

    design: Design
    cost: float
    solution: Solution

    @property
    def feasible(self) -> bool:
        """Whether the design meets every limit in every case."""
        return self.solution.shortfall == 0

    @property
    def rank(self) -> tuple[float, float]:
        """A sort key, (shortfall, cost): feasible designs by cost, then the others by violation."""
        return self.solution.shortfall, self.cost


class Improvement(NamedTuple):
    """A new best cost, when it was reached, and the part of it that is the price of a goal."""

    seconds: float
    evaluations: int
    cost: float
    goal_cost: float = 0.0


def money_of(evaluation: Evaluation) -> float:
    """A design's cost without the price of a goal, as users see it."""
    if not evaluation.solution.goal_cost:
        return evaluation.cost
    return round(evaluation.cost - evaluation.solution.goal_cost, 2)
