"""`Phase`: a year in which works may be built, and what a problem is like from then on."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from attrs import evolve, field, frozen

from netopt.errors import Fault
from netopt.model import Junction, Network, Objective
from netopt.model.network import unchecked_copy
from netopt.model.objective import annuity
from netopt.model.validation import NOT_NEGATIVE, POSITIVE, Range, number_faults

MOST_PHASES = 12
_LAST_YEAR = 200


@frozen
class Phase:
    """One phase of a plan: a year in which works may be built, and the demand until the next.

    Attributes
    ----------
    year
        The years from now. The outlay is discounted by them.
    budget
        The most that its works may cost. Unspent money is not carried over. None for no limit.
    demand_multiplier
        A factor on the demands of every loading.

    Examples
    --------
    >>> from netopt.model import Phase
    >>> phases = [Phase(0, budget=50_000), Phase(10, demand_multiplier=1.2)]
    """

    year: float
    budget: float | None = field(default=None, kw_only=True)
    demand_multiplier: float = field(default=1.0, kw_only=True)


def phase_faults(phases: Sequence[Phase]) -> Iterator[Fault]:
    """Yield the faults in a problem's phases."""
    if len(phases) > MOST_PHASES:
        cause = f"there are {len(phases):,} phases, and the limit is {MOST_PHASES}"
        yield Fault(cause, subject=("phases", MOST_PHASES))
        return
    if not all(isinstance(phase, Phase) for phase in phases):
        yield Fault("phases: each must be a Phase")
        return
    years: Range = (
        f"the years from now, from 0 to {_LAST_YEAR}",
        lambda year: 0 <= year <= _LAST_YEAR,
    )
    faults: list[Fault] = []
    for position, phase in enumerate(phases):
        rules = {"year": years, "demand_multiplier": POSITIVE}
        rules |= {} if phase.budget is None else {"budget": NOT_NEGATIVE}
        faults += number_faults(phase, f"phase {position + 1}", ("phases", position), **rules)
    yield from faults
    for position, (before, phase) in enumerate(pairwise(() if faults else phases), 1):
        if phase.year <= before.year:
            order = "again" if phase.year == before.year else f"after year {before.year:g}"
            cause = f"year {phase.year:g} comes {order}; give each phase a later year than the last"
            yield Fault(f"phase {position + 1}: {cause}", subject=("phases", position, "year"))


def discount(objective: Objective, phase: Phase) -> float:
    """The present value of spending 1 in this phase."""
    return float((1 + objective.discount_rate) ** -phase.year)


def running_share(objective: Objective, cost: str, phases: Sequence[Phase], position: int) -> float:
    """The part of a running cost's present value that is paid in one phase."""
    if cost not in objective.lifetimes:
        return 1 / len(phases)
    years, rate = objective.lifetimes[cost]
    ends = [min(year, years) for year in (*(phase.year for phase in phases), years)]
    in_phase = annuity(ends[position + 1], rate) - annuity(ends[position], rate)
    return in_phase / annuity(years, rate)


def objective_in_phase(objective: Objective, phases: Sequence[Phase], position: int) -> Objective:
    """The objective with one phase's part of each running cost, and with no budget."""

    def share(cost: object) -> float:
        return running_share(objective, getattr(cost, "name", str(cost)), phases, position)

    return evolve(
        objective,
        head_loss=objective.head_loss * share("head_loss"),
        pumping=objective.pumping * share("pumping"),
        tariff_hours=objective.tariff_hours * (share("pumping") if objective.tariffs else 1),
        terms={cost: weight * share(cost) for cost, weight in objective.terms.items()},
        budget=None,
        discount_rate=0.0,
        lifetimes={},
    )


def with_demands_times(network: Network, factor: float) -> Network:
    """Copy the network, with every demand multiplied."""

    def grown(junction: Junction) -> Junction:
        parts = [evolve(part, base=factor * part.base) for part in junction.demands]
        return evolve(junction, demand=factor * junction.demand, demands=parts)

    return (
        network if factor == 1 else unchecked_copy(network, junctions=map(grown, network.junctions))
    )
