"""The method of Hardy Cross (1936): correct one loop at a time by −Σh / Σ(∂h/∂q)."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from netopt.plugin import Pipework, SolveError, State, System, hookimpl


@frozen
class HardyCross:
    """Balance the loops one after another until all close."""

    name: ClassVar[str] = "hardy-cross"
    tolerance: float = 1e-6
    sweeps: int = 5000

    def rejects(self, system: System) -> str | None:
        return f"it has {', '.join(sorted(system.features))}" if system.features else None

    def solve(self, system: System, pipework: Pipework) -> State:
        # A tree of the widest pipes keeps the loops from undoing each other's corrections.
        graph, count = system.graph, system.graph.junction_count
        slopes = system.losses(pipework, np.full(graph.link_count, 1e-3)).by_flow
        tree = system.tree.from_preference(graph, np.argsort(slopes))
        flows = np.zeros(graph.link_count)
        flows[tree.links[:count]] = tree.beta(system.demands)[:count]
        loops = np.zeros((len(tree.cotree), graph.link_count))
        loops[:, tree.links[:count]] = -tree.alpha[:count].T.toarray()
        loops[:, tree.cotree] = np.identity(len(tree.cotree))
        rises = system.fixed_heads[graph.ends] - system.fixed_heads[graph.starts]
        flows += 1e-3 * loops.sum(axis=0)
        for _ in range(self.sweeps):
            worst = 0.0
            for loop in loops:
                losses = system.losses(pipework, flows)
                residual = loop @ (losses.loss + rises)
                flows -= loop * residual / (np.abs(loop) @ losses.by_flow)
                worst = max(worst, abs(residual))
            if worst < self.tolerance:
                return system.state(pipework, flows)
        raise SolveError(f"hardy-cross did not converge in {self.sweeps} sweeps")


@hookimpl
def netopt_strategies() -> list[type]:
    return [HardyCross]
