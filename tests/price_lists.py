"""The sample price lists, and the network that they are read for."""

import netopt
from tests.samples import FAULTS

PRICES = FAULTS / "prices"
NETWORK = netopt.read_network(PRICES / "net.inp")


def sizes_in(path, **layout):
    """Each size's inside diameter in mm, followed by its price."""
    sizes = netopt.read_catalog(path, NETWORK, **layout).sizes
    return [x for size in sizes for x in (1000 * size.diameter, size.cost)]
