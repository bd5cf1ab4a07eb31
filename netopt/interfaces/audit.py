"""The interface of an audit. In `netopt_plugins`, the default is `audits/sampling.py`."""

from typing import Protocol

from netopt.engine.probe import Probe


class Audit(Protocol):
    """The protocol of the `audit` stage, which hunts for a case that a design fails.

    It runs for each design that would become the best. A case that fails joins the working set,
    and the search goes on.
    """

    def audit(self, probe: Probe) -> None:
        """Call `probe.solve` with each group of cases that the design may fail.

        Parameters
        ----------
        probe
            The design under audit.
        """
