"""Rules designs out by a quick warm-started solve, where that is exact enough for a proof."""

import math

from netopt.plugin import Run, Solution
from netopt_plugins.common.features import has_period, has_priced_measure
from netopt_plugins.common.running_costs import running_weights

# The error of a warm solve in a link's loss.
_LOSS_ERROR = 2e-3
_SMOOTH = {"emitters", "leaks", "pressure-driven demand"}


class Screen:
    """Decides whether a warm-started solve is enough to rule a design out in a proof.

    If `is_useful` is false, it would rule nothing out, so the warm solve can be skipped.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        may_switch = any(system.features - _SMOOTH for system in run.systems)
        self.is_useful = not (has_period(run) or may_switch or run.features & {"devices", "phases"})
        per_metre = sum(running_weights(run, loading)[0] for loading in range(len(run.systems)))
        self._cost_error = _LOSS_ERROR * per_metre * run.tree.graph.link_count
        if not self.is_useful or has_priced_measure(run):
            self._cost_error = math.inf

    def rules_out(self, warm: Solution, cost: float, cutoff: float) -> bool:
        """Whether a cold start would surely find a violation too, or cost `cutoff` or more."""
        is_dear = bool(warm.states) and cost - self._cost_error >= cutoff
        return is_dear or self._run.surely_misses(warm)
