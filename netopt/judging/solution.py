"""What the judge finds out about a design."""

from typing import NamedTuple

from netopt.arrays import Bools, Floats
from netopt.designs.space import Design
from netopt.hydraulics.system import Pipework, State, System

# Room for rounding alone, as when a limit equals the static head. It is far below any unit shown.
ROUNDING = 1e-7


class Case(NamedTuple):
    """One case of a loading, solved: a step of its period, a fire or an outage, or its only one.

    `system` has the case's demands, heads and link settings, and in `pipework` a pipe that is out
    has no bore. `margins` has the loading's rows of the checks, infinite where one does not apply.
    `left_out` marks the junctions that an outage cuts off. In a period, `seconds` is the time, and
    `trigger` is the node of the tank whose level ended the step before, or -1.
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


class Solution(NamedTuple):
    """Some pipework, solved in every loading.

    `margins` has an entry per row of the run's `checks`, negative where a limit is missed.
    `shortfall` sums the misses, counting cut-off demand too, and is 0 if all holds. Where the
    solver failed, `states` is empty and `shortfall` is infinite.

    For a loading of many cases, each margin is the worst, and the state is the tightest case's.

    Only a design has `measures`, in the order of the problem's. They have no rows in `margins`, but
    count in `least_margin` and `shortfall`. Where a front is sought, `merit` is the measure that is
    traded, signed so that more is better.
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


class Evaluation(NamedTuple):
    """A design with its total cost, and the solution behind that."""

    design: Design
    cost: float
    solution: Solution

    @property
    def feasible(self) -> bool:
        return self.solution.shortfall == 0

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts feasible designs by cost, and after them the others by how far they miss."""
        return self.solution.shortfall, self.cost


class Improvement(NamedTuple):
    """A new best cost, and when it was reached."""

    seconds: float
    evaluations: int
    cost: float
