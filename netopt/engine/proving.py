"""The part of a `Run` through which a strategy records a lower bound."""

import math
import warnings

from netopt.engine.problem_view import BEYOND_BOUNDS, ProblemView
from netopt.errors import PluginWarning


class Proving(ProblemView):
    """The highest lower bound so far. It ignores a proof that the problem may make invalid."""

    lower_bound = -math.inf
    _grounds = ""

    def prove(self, lower_bound: float, grounds: str = "") -> None:
        """Record a proof that no feasible design costs less than a lower bound.

        The result names the strategy. Measures make many arguments invalid. So with the feature
        "measures", a proof counts only if the strategy `understands` it. So too with "devices",
        "outflows", "goal", "phases" and "split", and with "terms" in the objective.

        Parameters
        ----------
        lower_bound
            The bound on the total cost. Infinity proves that no design is feasible.
        grounds
            How it was proved, for the result: a phrase that can follow "by".
        """
        has_priced_terms = any(self.problem.objective.terms.values())
        risky = {"measures", "devices", *BEYOND_BOUNDS, *(["terms"] if has_priced_terms else [])}
        if "split" in self._not_understood:  # it is right for whole pipes, so there is no warning
            return
        if unknown := self._not_understood & risky:
            cause = (
                f"a proof is ignored, because the problem has {min(unknown)} and the strategy does"
                f' not list "{min(unknown)}" in its `understands`'
            )
            warnings.warn(cause, PluginWarning, stacklevel=2)
        else:
            self._record_bound(lower_bound, grounds)

    def _record_bound(self, lower_bound: float, grounds: str) -> None:
        if lower_bound > self.lower_bound:
            self.lower_bound, self._grounds = lower_bound, grounds
