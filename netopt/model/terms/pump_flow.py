"""The limit on a pump's flow: equation (20) of Grósz (1978)."""

from netopt.interfaces.term import Term
from netopt.model.readings import Quantity


class MaxPumpFlow(Term):
    """The greatest flow through a pump. It is given only for single pumps."""

    name = "max_pump_flow"
    place = "pump"
    words = "pump flow"
    unit = "flow"
    accepts = "positive"
    _quantity = Quantity.FLOW
    _feature = ""
    _subject = "flow through"
    _missed = "overloaded"
