"""The `loop-newton` solver: Newton's method on the loop equations (17) of Grósz (1978).

The unknowns are the flows round the loops, so continuity holds at every step. The Jacobian
Cᵀ·diag(∂h/∂q)·C is analysed once, and refactored only where a slope has moved.
"""

from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators
from scipy.sparse import csc_array, csr_array

from netopt.kernels import specialised
from netopt.plugin import Pipework, SolveError, State, System, Tree, hookimpl
from netopt_plugins.numerics.elimination import analyse, fill_reducing_order
from netopt_plugins.solvers.loop_newton.basis import fundamental_loops, short_loops
from netopt_plugins.solvers.loop_newton.kernel import (
    BRANCH,
    LOOP,
    MEMBER,
    Loops,
    restart,
    take_system,
)
from netopt_plugins.solvers.loop_newton.kernel_caller import BLANK_STATE, KernelCaller, copy_records
from netopt_plugins.solvers.loop_newton.tracking import TRACK


def _loop_form(system: System, tree: Tree, basis: csr_array) -> Loops:
    """Build the kernel's arrays for a system, its tree and a matrix of loops."""
    graph, by_loop = tree.graph, csc_array(basis)
    loops = np.zeros(basis.shape[1] + 1, LOOP)
    loops["first_member"] = by_loop.indptr
    rises = system.fixed_heads[graph.ends] - system.fixed_heads[graph.starts]
    loops["source_rise"][:-1] = basis.T @ rises
    members = np.zeros(by_loop.nnz, MEMBER)
    members["link"], members["sign"] = by_loop.indices, by_loop.data
    nodes = tree.order[tree.parents[tree.order] >= 0]
    branches = np.zeros(len(nodes), BRANCH)
    branches["node"], branches["parent"] = nodes, tree.parents[nodes]
    branches["link"], branches["sign"] = tree.links[nodes], tree.signs[nodes]
    return Loops(
        links=system.links.copy(),
        tracks=np.zeros(graph.link_count, TRACK),
        curves=system.curves.copy(),
        loops=loops,
        members=members,
        looped_links=np.unique(members["link"]),
        branches=branches,
        fixed_heads=system.fixed_heads.copy(),
        step=np.zeros(basis.shape[1]),
        has_outflows=bool(system.links["outflow"].any()),
    )


class _Prepared:
    """The `loop-newton` solver set up for one system and one set of loops, for repeated solves.

    If a solve fails and `may_retry` is true, it tries again on the best-conditioned set of loops.
    """

    def __init__(
        self, system: System, tree: Tree, basis: csr_array, tolerance: float, *, may_retry: bool
    ) -> None:
        basis = basis[:, fill_reducing_order(basis)]
        self._system, self._tolerance, self._may_retry = system, tolerance, may_retry
        self._net = _loop_form(system, tree, basis)
        self._caller = KernelCaller((self._net, analyse(basis)), system)
        self._surplus = np.zeros(len(system.demands))
        self._is_balanced = True
        self._is_relinked = False

    @cached_property
    def _take_state(self) -> Callable[..., None]:
        return specialised(restart, self._net, *BLANK_STATE, self._surplus)

    @cached_property
    def _take_system(self) -> Callable[..., None]:
        return specialised(take_system, self._net, self._surplus, self._net.links, True)

    def adjust(self, system: System) -> None:
        """Change to another system of the same network, with other demands, heads or settings."""
        relink = system.links is not self._system.links
        self._caller.check_system(system)
        heads = system.fixed_heads
        if relink or heads is not self._system.fixed_heads or heads.flags.writeable:
            self._take_system(self._net, heads, system.links, relink)
        self._system = system
        self._is_balanced = False
        self._is_relinked |= relink

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        if start is None or start is not self._caller.latest or not self._is_balanced:
            self._restart(start)
        state = self._caller.run(pipework, self._tolerance, start is None)
        return state or self._solve_on_widest_tree(pipework)

    def _restart(self, start: State | None) -> None:
        """Load a warm start or, given None, a cold start."""
        system, net = self._system, self._net
        if start is None or self._caller.latest is None:
            copy_records(net.links, system.links)
            net.tracks.view(float)[:] = np.nan
        if start is None:
            start = State(np.zeros(len(net.links)), system.fixed_heads, net.links["status"].copy())
        elif start is self._caller.latest and self._is_relinked:  # keep what the commands did
            start = State(net.tracks["flow"].copy(), start.heads, net.links["status"].copy())
        self._caller.check(start)
        self._is_balanced, self._is_relinked = True, False
        self._take_state(net, system.demands, start.flows, start.status, self._surplus)

    def _solve_on_widest_tree(self, pipework: Pipework) -> State:
        """Solve again on the loops of the tree of least resistance.

        A very thin pipe that two loops share makes their equations ill-conditioned. This tree
        leaves such pipes in the co-tree, where each belongs to one loop.
        """
        if not self._may_retry:
            raise SolveError("loop-newton did not converge; try the solver global-gradient")
        system = self._system
        slopes = system.losses(pipework, np.full(len(system.links), 1e-3)).by_flow
        tree = Tree.from_preference(system.graph, np.argsort(slopes, kind="stable"))
        loops = fundamental_loops(tree)
        return _Prepared(system, tree, loops, self._tolerance, may_retry=False).solve(pipework)


@frozen
class LoopNewton:
    """The paper's loop equations, by a compiled sparse Newton method.

    Parameters
    ----------
    tolerance : float
        The head, in metres, by which a loop may fail to close after a warm start.
    """

    name: ClassVar[str] = "loop-newton"
    understands: ClassVar[tuple[str, ...]] = ("leaks", "pressure-driven demand")
    tolerance: float = field(default=1e-4, validator=validators.gt(0))

    def rejects(self, system: System) -> str | None:
        beyond = system.features & {"regulating valves", "pressure controls"}
        return f"it has {' and '.join(sorted(beyond))}; use global-gradient" if beyond else None

    def effort(self, system: System) -> float:
        """An estimate of a solve's time, for choosing between solvers."""
        # The loops of leaks and shortfalls all pass the source, which makes their matrix dense.
        dense = float(np.count_nonzero(system.links["outflow"])) ** 2
        return 0.03 * len(system.links) + 0.15 * len(system.tree.cotree) + dense

    def prepare(self, system: System) -> _Prepared:
        if reason := self.rejects(system):
            raise SolveError(f"loop-newton cannot take this network: {reason}")
        return _Prepared(
            system, system.tree, short_loops(system.tree), self.tolerance, may_retry=True
        )

    def solve(self, system: System, pipework: Pipework) -> State:
        return self.prepare(system).solve(pipework)


@hookimpl
def netopt_strategies() -> list[type]:
    return [LoopNewton]
