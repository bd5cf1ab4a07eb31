"""Size Hanoi's pipes with the derivatives of the heads by the diameters.

From the largest pipes, it shrinks the pipe that saves most for the head that it takes from the
tightest junctions. That is simple and greedy, so `auto` finds a cheaper design.
"""

from pathlib import Path

import numpy as np

import netopt

problem = netopt.read_problem(Path(__file__).parent / "problems" / "hanoi.toml")
score = netopt.evaluator(problem)
diameters = np.array([size.diameter for size in problem.decisions[0].catalog.sizes])
design = score.counts - 1

while True:
    now = score(design, details=True)
    pipes = np.flatnonzero(design > 0)
    smaller = design - np.eye(len(design), dtype=int)[pipes]
    trials = score.batch(smaller)
    if trials.shortfall.all():
        break
    by_diameter = score.sensitivities(design)[0, score.checks["index"]]  # junctions by pipes
    steps = diameters[design[pipes]] - diameters[design[pipes] - 1]
    used_up = (by_diameter[:, pipes] * steps / (now.margins[:, None] + 1e-3)).max(axis=0)
    worth = (now.cost - trials.cost) / np.maximum(used_up, 1e-6)
    design = smaller[np.where(trials.shortfall == 0, worth, -1).argmax()]

print(netopt.evaluate(problem, score.choices(design)))
