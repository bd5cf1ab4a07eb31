"""Swaps each stage of `method2` in turn, the last for a strategy that this script defines."""

from pathlib import Path
from typing import ClassVar

from attrs import frozen

import netopt
from netopt.plugin import Design, Run


@frozen
class Largest:
    """Build every pipe at its largest size."""

    name: ClassVar[str] = "largest"

    def construct(self, run: Run, start: Design | None) -> Design | None:
        return run.space.largest if run.evaluate(run.space.largest).feasible else None


problem = netopt.read_problem(Path(__file__).parent / "problems" / "two-loop.toml")
for method in (
    netopt.variant("method2"),
    netopt.variant("method2", tree="minimum-spanning"),
    netopt.variant("method2", solver="global-gradient"),
    netopt.variant("method2", continuous="slsqp"),
    netopt.variant("method2", discretizer="round-up"),
    netopt.variant("method2", improver="annealing"),
    netopt.variant("method2", constructor=Largest()),
):
    result = netopt.design(problem, method)
    print(f"{method.name:35} {result.cost.total if result.cost else 0:9,.0f}")
