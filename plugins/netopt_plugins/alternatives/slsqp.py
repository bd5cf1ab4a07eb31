"""The `slsqp` continuous optimizer: scipy's sequential quadratic programming (Kraft 1988)."""

from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Floats, Run, hookimpl
from netopt_plugins.common.features import PIPE_FEATURES
from netopt_plugins.grosz1978.relaxation import ACCEPTED_VIOLATION, Relaxation, Weights, estimate

_MOST_UNKNOWNS = 800
# Constraints in tens of metres are of the same order as the scaled cost and unknowns.
_PER_METRE = 0.1


def _jacobian(x: Floats, problem: Relaxation, of_loops: bool) -> Floats:
    """The dense Jacobian of the loop residuals, or else of the margins."""
    problem.evaluate(x)
    loops, margins = np.zeros(len(problem.residuals)), np.zeros(len(problem.margins))
    rows = [
        problem.gradient(Weights(0.0, unit, margins) if of_loops else Weights(0.0, loops, unit))
        for unit in _PER_METRE * np.identity(len(loops if of_loops else margins))
    ]
    return np.reshape(rows, (-1, len(x)))


def _cost(x: Floats, problem: Relaxation) -> tuple[float, Floats]:
    problem.evaluate(x)
    return problem.cost, problem.gradient(Weights(1.0, 0 * problem.residuals, 0 * problem.margins))


@frozen
class Slsqp:
    """Sequential quadratic programming on continuous diameters, for small problems only.

    Its matrices are dense, so it takes up to 800 diameters and loop flows.

    Parameters
    ----------
    iterations : int
        The most iterations of SLSQP.
    """

    name: ClassVar[str] = "slsqp"
    understands: ClassVar[tuple[str, ...]] = PIPE_FEATURES
    iterations: int = field(default=300, validator=validators.ge(1))

    def rejects(self, run: Run) -> str | None:
        unknowns = len(run.space) + len(run.systems) * len(run.tree.cotree)
        too_many = f"there are {unknowns} unknowns, and it can take at most {_MOST_UNKNOWNS}"
        return f"{too_many}; use sequential-lp" if unknowns > _MOST_UNKNOWNS else None

    def optimize(self, run: Run) -> Floats | None:
        from scipy.optimize import Bounds, minimize  # slow to import, and most runs do without

        diameters, solution = estimate(run)
        if not solution.states:
            return None
        problem = Relaxation(run, diameters, solution)
        loops = {
            "type": "eq",
            "fun": lambda x: _PER_METRE * problem.evaluate(x).residuals,
            "jac": lambda x: _jacobian(x, problem, of_loops=True),
        }
        limits = {
            "type": "ineq",
            "fun": lambda x: _PER_METRE * problem.evaluate(x).margins,
            "jac": lambda x: _jacobian(x, problem, of_loops=False),
        }
        x = minimize(
            _cost,
            problem.start,
            (problem,),
            "SLSQP",
            jac=True,
            bounds=Bounds(*problem.bounds),
            constraints=[c for c in (loops, limits) if len(c["fun"](problem.start))],  # type: ignore[operator]
            options={"maxiter": self.iterations, "ftol": 1e-9},
        ).x
        return problem.diameters(x) if problem.evaluate(x).violation <= ACCEPTED_VIOLATION else None


@hookimpl
def netopt_strategies() -> list[type]:
    return [Slsqp]
