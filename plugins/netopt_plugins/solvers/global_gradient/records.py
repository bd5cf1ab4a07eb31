"""The arrays in which the `global-gradient` solver keeps a system between solves."""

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
    """A system as arrays for the nodal equations, with the current flows and heads.

    `vector` has an entry per junction, and one more for all fixed heads.
    """

    links: Records
    tracks: Records
    curves: Floats
    nodes: Records
    regulators: Records
    controls: Records
    vector: Floats
    excess: Floats  # each link's loss less its head drop; stored, so that all uses round alike
