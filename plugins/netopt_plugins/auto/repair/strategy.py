"""The `repair` constructor: adds works until the network is feasible, and then prunes them."""

from itertools import islice
from typing import ClassVar

import numpy as np
from attrs import frozen

from netopt.plugin import Design, Run, hookimpl
from netopt_plugins.auto.estimates.devices import pipe_count
from netopt_plugins.auto.estimates.renewal import is_renewal, may_be_kept
from netopt_plugins.auto.pruning.batches import prune, prune_infeasible
from netopt_plugins.auto.repair.rounds import pipe_works, repaired, with_works
from netopt_plugins.common.cases import is_sustained
from netopt_plugins.common.confirmation import confirmed
from netopt_plugins.common.features import ALL_FEATURES
from netopt_plugins.numerics.budget_progress import BudgetProgress

# Each is a share of the budget that is left.
_REPAIR_SHARE, _PRUNING_SHARE = 0.8, 0.4
# Where new pipes make up the cost and some design is feasible already, sizing them matters more.
_MINOR_SHARE = 0.03
_MOST_REFUTATIONS = 20


def _budget(run: Run, share: float) -> BudgetProgress:
    is_minor = run.best and run.best.feasible and not is_renewal(run)
    return BudgetProgress(run, _MINOR_SHARE if is_minor else share)


def _without_idle_storage(run: Run, design: Design, largest: Design) -> tuple[Design, Design]:
    """Undo and rule out the larger tanks, if a design that has failed later on has any.

    Storage only puts off a lack of supply or an excess, and a repair would buy more for each day
    that it sees.
    """
    space, first = run.space, pipe_count(run)
    tanks = [first + n for n, device in enumerate(space.devices) if device.kind == "tanks"]
    if is_sustained(run) and (design[tanks] > space.as_built[tanks]).any():
        design, largest = design.copy(), largest.copy()
        design[tanks] = largest[tanks] = space.as_built[tanks]
    return design, largest


def _lasting(run: Run, design: Design, budget: BudgetProgress) -> tuple[Design, bool]:
    """Repair the design until all the cases confirm it. Return it, and if it is feasible."""
    largest, may_rule_out = run.space.largest, True
    for _ in range(_MOST_REFUTATIONS):
        version, solved = run.working_set.version, repaired(run, design, largest, budget)
        design = solved.evaluation.design.copy()
        if not solved.evaluation.feasible:
            if may_rule_out and (largest < run.space.largest).any():  # storage is needed after all
                largest, may_rule_out = run.space.largest, False
                continue
            break
        if confirmed(run, solved.evaluation, always=True):
            return design, True
        if run.working_set.version > version and may_rule_out:
            design, largest = _without_idle_storage(run, design, largest)
        elif run.working_set.version == version:  # it is barely feasible, and a tiny change fails
            if not (works := list(islice(pipe_works(run, solved, largest).wasteful, 2))):
                break
            design = with_works(design, works)
    return design, False


@frozen
class Repair:
    """Start from the network as built, add the works that help most for their price, and prune.

    New pipes start at their largest size, and keep it. A given start replaces the network as built.
    """

    name: ClassVar[str] = "repair"
    understands: ClassVar[tuple[str, ...]] = (*ALL_FEATURES, "phases")

    def rejects(self, run: Run) -> str | None:
        if run.problem.phases:
            return "the annealer repairs a plan itself, one phase at a time"
        has_works = may_be_kept(run).any() or any(own.hour is None for own in run.space.devices)
        return None if has_works else "no decided pipe may be kept"

    def construct(self, run: Run, start: Design | None) -> Design | None:
        if start is None:
            start = np.where(may_be_kept(run), run.space.as_built, run.space.largest)
            start[pipe_count(run) :] = run.space.as_built[pipe_count(run) :]
        design, is_feasible = _lasting(run, start, _budget(run, _REPAIR_SHARE))
        budget = _budget(run, _PRUNING_SHARE)
        if not is_feasible:
            if run.best and run.best.feasible:  # from another constructor
                design, is_feasible = run.best.design, True
            else:
                prune_infeasible(run, design, budget)
        for _ in range(_MOST_REFUTATIONS if is_feasible else 0):
            if prune(run, design, budget) is None:  # otherwise the working set has grown
                break
        return run.best.design if run.best and run.best.feasible else None


@hookimpl
def netopt_strategies() -> list[type]:
    return [Repair]
