"""The phases that `netopt init --years --phases` adds to a problem file."""

from typing import NamedTuple

_COMMENT = """
# Works may be built in these years. Each phase must meet the demand at its end, when the next
# begins. Its multiplier is on top of those of the loadings. A phase may have a `budget`."""
_DISCOUNT = """
[objective]
discount_rate = 0.04  # a later outlay counts for less, by this share a year
"""


class Horizon(NamedTuple):
    """So many `phases` of equal length, through `years` in which the demand grows by `growth`."""

    years: float
    phases: int
    growth: float

    @property
    def growth_per_phase(self) -> float:
        return float(self.growth ** (1 / self.phases))

    def text(self, budget: float | None) -> str:
        """The end of the problem file. The phases share any budget equally."""
        tables = [_COMMENT]
        for n in range(self.phases):
            tables.append(f"[[phases]]\nyear = {n * self.years / self.phases:.4g}")
            tables += [] if budget is None else [f"budget = {budget / self.phases:.15g}"]
            tables.append(f"demand_multiplier = {self.growth_per_phase ** (n + 1):.5g}\n")
        return (_DISCOUNT if budget is None else "") + "\n".join(tables)
