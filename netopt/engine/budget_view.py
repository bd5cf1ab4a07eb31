"""The part of a `Run` through which a strategy reads its budget."""

from netopt.engine.budget import Budget


class BudgetView:
    """What a run has spent, and what is left."""

    _budget: Budget

    @property
    def evaluations(self) -> int:
        """The number of solves so far. Each case of each loading of a design counts as one."""
        return self._budget.evaluations

    @property
    def evaluations_left(self) -> float:
        """The number of solves left in the budget. It is infinite if there is no limit."""
        return self._budget.evaluations_left

    @property
    def seconds_left(self) -> float:
        """The seconds left in the budget. It is infinite if there is no limit."""
        return self._budget.seconds_left

    def check_budget(self) -> None:
        """End the stage if time is up or the user has pressed Ctrl-C.

        Call this during long work without solves.
        """
        self._budget.check()

    def count_passes(self, count: int = 1) -> None:
        """Record work on the whole network that is not a solve, such as computing all losses.

        Comparisons show passes beside solves. They do not count against the limit on solves.

        Parameters
        ----------
        count
            The number of passes. One pass covers one loading once.
        """
        self._budget.passes += count
