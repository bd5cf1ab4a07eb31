"""The carbon embodied in the pipes that a design lays."""

from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.model import Problem
from netopt.plugin import Floats, Solved, hookimpl
from netopt_plugins.numerics.problem_cache import once_per_problem


@once_per_problem
def _by_option(solved: Solved, reline: float) -> Floats:
    """The embodied carbon of each option, by decided pipe and option."""
    problem, space = solved.problem, solved.space
    lengths = space.totals(solved.system.graph.lengths)
    catalogs = {pipe: decision.catalog for decision in problem.decisions for pipe in decision.pipes}
    table = np.zeros(space.costs.shape)
    for i, (pipe, options) in enumerate(zip(space.pipes, space.options, strict=True)):
        sizes = catalog.sizes if (catalog := catalogs[pipe]) else ()
        per_metre = {(size.diameter, size.label): size.carbon or 0.0 for size in sizes}
        for j, option in enumerate(options):
            if option.diameter is not None:
                table[i, j] = lengths[i] * per_metre[option.diameter, option.label]
            elif option.action == "reline":
                table[i, j] = lengths[i] * reline / problem.network.units.length.size
    return table


@frozen
class Carbon:
    """The embodied carbon of the pipes that are laid, from each catalog size's `carbon`.

    Parameters
    ----------
    reline : float or None
        The carbon of relining one unit of length, in the network file's length unit. It is needed
        if any pipe may be relined.
    """

    name: ClassVar[str] = "carbon"
    higher_is_better: ClassVar[bool] = False
    reline: float | None = field(default=None, validator=validators.optional(validators.ge(0)))

    def rejects(self, problem: Problem) -> str | None:
        for decision in problem.decisions:
            catalog = decision.catalog
            if catalog and any(size.carbon is None for size in catalog.sizes):
                way_out = "give each size a `carbon`, or name a price list's column as `carbon`"
                return f"the catalog {catalog.name} has a size with no carbon value; {way_out}"
            if "reline" in decision.actions and self.reline is None:
                return (
                    "pipes may be relined, so set its option `reline` to the carbon per unit length"
                )
        return None

    def measure(self, solved: Solved) -> float:
        table = _by_option(solved, self.reline or 0.0)
        return float(table[np.arange(len(table)), solved.design].sum())


@hookimpl
def netopt_strategies() -> list[type]:
    return [Carbon]
