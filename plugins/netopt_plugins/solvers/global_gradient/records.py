"""What the nodal solver keeps of a system."""

from typing import NamedTuple

import numpy as np

from netopt.kernels import (
    Records,
)
from netopt.plugin import Floats

NODE = np.dtype([("position", "u8"), ("demand", "f8"), ("head", "f8")])
# A PRV or PSV, and the node whose head it holds.
REGULATOR = np.dtype([("link", "u4"), ("node", "u4")])


class Nodal(NamedTuple):
    """A system in nodal form. `vector` has an entry per junction, and one for all fixed heads."""

    links: Records
    tracks: Records
    curves: Floats
    nodes: Records
    regulators: Records
    controls: Records
    vector: Floats
    excess: Floats  # of each link's loss over its drop in head; stored, so that it rounds one way
