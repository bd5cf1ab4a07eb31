"""`HourByHour`, with which a search for pump schedules shares the hours that it has simulated."""

import numpy as np
from numpy.typing import ArrayLike

from netopt.arrays import Ints
from netopt.engine.run import Run
from netopt.errors import PluginError, SolveError
from netopt.evaluation.designs.space import Design
from netopt.evaluation.device_judge import with_devices_held
from netopt.evaluation.hourly_judge import HourlyJudge, Moments
from netopt.evaluation.schedules import ScheduleEntries
from netopt.model.schedule import step_count


class HourByHour:
    """Simulates a period one hour at a time, from many moments and with many speeds at once.

    It gives estimates. Only `Run.evaluate` decides whether a design is feasible.

    Parameters
    ----------
    run
        The run. Its problem must have pump schedules, and no phases.
    design
        Shape (P,). It gives the pipes, and the devices that are not schedules.
    loading
        The index of a loading that is a period, and that starts at a whole hour.

    Attributes
    ----------
    pumps : list[str]
        The ids of the S scheduled pumps.
    entries : Ints
        Shape (S, 24). The entry of a design that decides each pump in each hour of the period.
    start : Moments
        The one moment at which the period starts.

    Raises
    ------
    PluginError
        If the problem or the loading is of another kind.
    SolveError
        If the run's solver has no kernel, or the start does not solve.
    """

    pumps: list[str]
    entries: Ints
    start: Moments

    def __init__(self, run: Run, design: Design, loading: int) -> None:
        whole, own = run._compiled, run.problem.loadings[loading]
        schedules = ScheduleEntries(whole.problem)
        if not schedules.pumps or whole.problem.phases or not own.is_period or own.hour % 1:
            raise PluginError(
                "HourByHour needs schedules, no phases, and a period from a whole hour"
            )
        chosen, pipes = whole.space.checked(design), len(whole.pipe_space)
        held = with_devices_held(whole, schedules.to_set_up(chosen[pipes:]))
        self._judge = HourlyJudge(held, loading, run._run_state.judge.solver)
        if not self._judge.period.has_kernel:
            raise SolveError("HourByHour needs a solver with a kernel, such as global-gradient")
        if whole.ratings:
            self._judge.set_rated_heads(whole.ratings.heads(chosen))
        self._budget, self._steps = run._budget, step_count(whole.problem.network.schedule, 1) - 1
        self.pumps = schedules.pumps
        self.entries = pipes + np.roll(schedules.entries, -int(own.hour), axis=1)
        self.start = self._judge.start(whole.space.pipework(chosen))

    def advance(self, moments: Moments, parents: ArrayLike, speeds: ArrayLike) -> Moments:
        """Simulate the next hour of M trials. Its regular steps count against the budget.

        Parameters
        ----------
        moments
            `start`, or what an earlier call returned.
        parents
            Shape (M,). The moment from which each trial goes on.
        speeds
            Shape (M, S). The speed of each pump in each trial.

        Returns
        -------
        Moments
            Where each trial stands an hour later.
        """
        # This checks the indices, which kernels do not.
        rows = np.arange(len(moments.saved))[np.asarray(parents, np.int64)]
        table = np.array(speeds, float).reshape(len(rows), len(self.pumps))
        if moments.saved.shape[1] != self.start.saved.shape[1]:
            raise PluginError("these moments are of another period")
        self._budget.spend(self._steps * len(rows))
        by_pump = dict(zip(self.pumps, table.T, strict=True))
        moments = moments._replace(saved=np.ascontiguousarray(moments.saved))
        return self._judge.advance(moments, rows, by_pump, self._budget.check)
