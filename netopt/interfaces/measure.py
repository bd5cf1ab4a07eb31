"""The interface of a measure: one number that rates a whole design, such as its resilience."""

from typing import NamedTuple, Protocol

from netopt.arrays import Floats
from netopt.evaluation.designs.space import Design, Space
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.system import Pipework, State, System
from netopt.model import Problem


class Solved(NamedTuple):
    """What a measure is given: one design, solved in one case.

    Attributes
    ----------
    problem
        The problem.
    space
        Its design space.
    design
        Shape (P,). The index of the option for each decided pipe.
    system
        The network with this case's demands, heads and link settings.
    pipework
        The diameter and roughness of every link in this case.
    state
        The solved flows, heads and statuses.
    checks
        The rows of `Run.checks` that belong to this loading.
    margins
        One for each row of `checks`, in m. It is infinite where the limit does not apply.
    needed_heads
        Shape (N,), in m. The least head that the limits allow at each node, or else its elevation.
    """

    problem: Problem
    space: Space
    design: Design
    system: System
    pipework: Pipework
    state: State
    checks: Records
    margins: Floats
    needed_heads: Floats


class Measure(Protocol):
    """The protocol of a measure: a number that rates a solved design, such as resilience.

    By default, a design's value is the worst over its cases. A measure may also have:

    - `higher_is_better`, True by default. The worst value is then the least.
    - `in_incidents`, True by default. If it is False, the measure sees a loading of fires or
      outages only once, with no fire or outage, and with infinite margins.
    - `combine`, how the values of the cases combine: `"worst"` by default, `"mean"`, or a method
      `combine(values, weights)` that returns the design's value. The two arrays have an entry for
      each case with a finite value, and the weights add up to 1. They follow the loadings'
      `weight`, or are the same for all loadings if none has one. A loading's weight is shared among
      its cases: by their duration in a period, and otherwise equally.
    - `rejects(problem)`, which returns the reason why it cannot take a problem, or None.
    """

    def measure(self, solved: Solved) -> float:
        """Compute the measure for one case. It is called very often, so keep it quick.

        Parameters
        ----------
        solved
            The design and its solved state.

        Returns
        -------
        float
            The value, in the units in which users limit it and see it.
        """
