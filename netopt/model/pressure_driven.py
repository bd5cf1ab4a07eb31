"""`PressureDriven`: the law by which a demand falls with the pressure."""

from collections.abc import Iterator

from attrs import frozen

from netopt.errors import Fault
from netopt.model.validation import NOT_NEGATIVE, POSITIVE, Subject, number_faults

# In m. EPANET's least range, 0.1, is about this in kPa.
_LEAST_RANGE = 0.01


@frozen(kw_only=True)
class PressureDriven:
    """Pressure-driven demand: a junction gets only a share of its demand where pressure is low.

    The share is ((pressure − minimum) / (required − minimum))^exponent, from 0 to 1, as in EPANET.
    An inflow stays as it is.

    Attributes
    ----------
    required
        The pressure (m) from which the whole demand is served.
    minimum
        The pressure (m) up to which nothing is served.
    exponent
        The power in the law.

    Examples
    --------
    >>> from netopt.model import Loading, PressureDriven
    >>> peak = Loading("peak", pressure_driven=PressureDriven(required=20))
    """

    required: float
    minimum: float = 0.0
    exponent: float = 0.5


def pressure_driven_faults(law: object, label: str, subject: Subject) -> Iterator[Fault]:
    """Yield the faults in a law, which may be None."""
    label, subject = f"{label}, pressure_driven", (*subject, "pressure_driven")
    if law is None:
        return
    if not isinstance(law, PressureDriven):
        yield Fault(f"{label}: it must be a PressureDriven, or None", subject=subject)
        return
    rules = {"required": POSITIVE, "minimum": NOT_NEGATIVE, "exponent": POSITIVE}
    faults = list(number_faults(law, label, subject, **rules))
    yield from faults
    if not faults and law.required < law.minimum + _LEAST_RANGE:
        yield Fault(f"{label}: `required` must be above `minimum`", subject=subject)
