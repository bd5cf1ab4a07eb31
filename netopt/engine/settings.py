"""The settings of a run other than its method: the seed, the jobs and the budget."""

from numbers import Integral

from attrs import frozen

from netopt.errors import Fault, raise_any
from netopt.model.validation import POSITIVE, meets

MOST_JOBS = 256


@frozen(kw_only=True)
class RunSettings:
    """A run's seed, number of jobs, time limit in seconds and limit on solves, all validated."""

    seed: int = 0
    jobs: int = 1
    time_limit: float | None = None
    max_evaluations: int | None = None

    def __attrs_post_init__(self) -> None:
        def whole(value: object, least: int) -> bool:
            return isinstance(value, Integral) and int(value) >= least

        solves, seconds = self.max_evaluations, self.time_limit
        rules = {
            "the seed must be a whole number, 0 or more": whole(self.seed, 0),
            f"jobs must be from 1 to {MOST_JOBS}": whole(self.jobs, 1) and self.jobs <= MOST_JOBS,
            "the time limit must be a positive number": seconds is None or meets(seconds, POSITIVE),
            "the limit on evaluations must be a whole number, 1 or more": solves is None
            or whole(solves, 1),
        }
        raise_any(Fault(rule) for rule, kept in rules.items() if not kept)
