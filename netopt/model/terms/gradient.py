"""The limit on the head loss per length of a pipe."""

from netopt.interfaces.term import Conversion, Term
from netopt.model.readings import Quantity, Site


class MaxGradient(Term):
    """The greatest head loss in a pipe that is open, per 1000 units of its length."""

    name = "max_gradient"
    place = "pipe"
    words = "head loss"
    unit = "{length} per 1000"
    accepts = "positive"
    _quantity = Quantity.LOSS
    _feature = name
    _missed = "with too much head loss"

    def _conversion(self, site: Site) -> Conversion:
        return Conversion(factor=site.length / 1000)
