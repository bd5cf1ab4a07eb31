"""The interface of a hydraulic solver.

In `netopt_plugins`, the paper's is `solvers/loop_newton/`.
Others are `solvers/global_gradient/` and `solvers/epanet_toolkit.py`.
"""

from typing import Protocol

from netopt.hydraulics.system import Pipework, State, System


class HydraulicSolver(Protocol):
    """The protocol of the `solver` stage, which finds a network's steady flows and heads.

    A solver may also have these methods:

    - `prepare(system)` returns a `PreparedSolver`. Without it, every solve is a cold start.
    - `rejects(system)` returns the reason why it cannot take the system, or None.
    - `effort(system)` estimates the microseconds that a warm start takes. Where no solver is named,
      the one with the least is used, with a warning if it is a third party's. netopt's own are
      tried where it fails. A solver without it is used only by name.

    It gets a system with "leaks" or "pressure-driven demand" only if it lists them in a tuple
    `understands`. `netopt.kernels.Outflow` describes their links.

    It may also have a `kernel`, with which a period stays in compiled code: see `PreparedSolver`.
    Where no solver is named, one that has a kernel is preferred for a problem with a period.
    """

    def solve(self, system: System, pipework: Pipework) -> State:
        """Solve one steady state from a cold start.

        Parameters
        ----------
        system
            The network under one loading.
        pipework
            The diameter and roughness of every link.

        Returns
        -------
        State
            The flows, heads and statuses. `System.state` makes one from flows alone.

        Raises
        ------
        SolveError
            If it does not converge.
        """


class PreparedSolver(Protocol):
    """The protocol of a solver that is set up for one system, to solve it many times.

    It may also have `adjust(system)`, to go on with a system that differs only in `demands`,
    `fixed_heads`, and the links' `shut`, `setting`, `no_forward` and `no_backward`. The same system
    may come again with the first two overwritten, and a start may then be any nearby state. Without
    `adjust`, the solver is set up anew for each case.

    It may have `solve_many(pipework, demands, start)`, to solve many states of the system at once.
    Each array of `pipework`, and `demands`, has a row for each state. `start` is None, or a nearby
    state whose `flows` also have such rows. It returns a `State` whose arrays all have them, and a
    flag for each row: whether it was solved, as accurately as `solve` would. The other rows are
    then given to `solve`.

    If it has `adjust` and `kept`, and its solver has a `kernel`, a period's warm starts call
    `kernel(kept, have_changed, is_final, links, diameters, roughness, demands, fixed_heads, flows,
    heads, status)` in place of `solve`. That is a `netopt.kernels.compiled` function. It solves
    from the state in its last three arguments and into them, and returns whether it converged.
    Unless they `have_changed`, the links' settings and the pipework are those of the last solve.
    `is_final` is true in a period that began with a cold start, which may give the final verdict.
    """

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        """Solve the system for this pipework, from a warm start if one is given.

        Parameters
        ----------
        pipework
            The diameter and roughness of every link.
        start
            Any state that this solver returned before, or None for a cold start. To undo a move,
            warm-start from the earlier state.

        Returns
        -------
        State
            The flows, heads and statuses. After a warm start, heads must be good to a millimetre.

        Raises
        ------
        SolveError
            If it does not converge.
        """
