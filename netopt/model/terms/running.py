"""The two running costs of equation (16) of Grósz (1978)."""

from netopt.interfaces.term import Term
from netopt.model.readings import Quantity


class HeadLoss(Term):
    """The cost k₁ of each unit of head that a pipe loses."""

    name = "head_loss"
    place = "pipe"
    words = "head lost in a pipe"
    unit = "length"
    accepts = "not-negative"
    _quantity = Quantity.LOSS
    _feature = ""


class Pumping(Term):
    """The cost k₂ of each unit of flow that a pump lifts by a unit of head.

    As in EPANET, a pump that is driven past the end of its curve still draws power.
    """

    name = "pumping"
    place = "pump"
    words = "pumping"
    unit = "flow × length"
    accepts = "not-negative"
    _quantity = Quantity.POWER
    _feature = ""
    _subject = "{flow} pumped up one {length}"
