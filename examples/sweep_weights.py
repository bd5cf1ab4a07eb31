"""Shows how the best design changes with the weights of head loss, pumping and capital cost.

These are k1, k2 and k3 of the paper's objective (16).
"""

from pathlib import Path

from attrs import evolve

import netopt

problem = netopt.read_problem(Path(__file__).parent / "problems" / "pumped-town.toml")
for weight in ("head_loss", "pumping", "capital"):
    for factor in (0.1, 1, 10):
        objective = evolve(
            problem.objective, **{weight: factor * getattr(problem.objective, weight)}
        )
        result = netopt.design(evolve(problem, objective=objective), "method1")
        sizes = [round(1000 * (choice.diameter or 0)) for choice in result.pipes.values()]
        print(f"{weight:>9} × {factor:<4} sizes in mm: {sizes}")
