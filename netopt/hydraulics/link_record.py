"""The NumPy record that holds a link for kernels, with the codes for its kind and status.

Inside a kernel, the fields of a record are read as attributes.
"""

from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netopt.model.units import CUBIC_FOOT, FOOT

Record: TypeAlias = Any
"""One element of `System.links`. Fields may be added, so read them by name."""
Records: TypeAlias = NDArray[Any]
"""A NumPy array of records, such as `System.links` or `Run.checks`."""

CLOSED_SLOPE = 1e8 * FOOT / CUBIC_FOOT
"""The head loss per flow of a closed link, in s/m².

As in EPANET, a closed link is a huge linear resistance, so that every node keeps a head.
"""
LEAST_SLOPE = 1e-7 * FOOT / CUBIC_FOOT
# Within this, EPANET takes a head to have reached a control's.
CONTROL_TOLERANCE = 0.0005 * FOOT


class Status(IntEnum):
    """The codes for a link's status in `State.status`.

    Attributes
    ----------
    CLOSED
        It passes no water.
    OPEN
        It follows its loss law.
    ACTIVE
        It is a PRV, PSV or FCV that holds its setting.
    """

    CLOSED = 0
    OPEN = 1
    ACTIVE = 2


class Kind(IntEnum):
    """The codes for the law that a link follows, in the `kind` field of its record.

    Pipes come first, then emitters, pumps and valves.

    Attributes
    ----------
    POWER_PIPE
        A pipe whose loss is a power of its flow, as with Hazen-Williams.
    DARCY_PIPE
        A pipe with the Darcy-Weisbach law.
    EMITTER
        A link from a junction to an outlet. Its field `outflow` names its law.
    FITTED_PUMP
        A pump whose curve is a power function fitted to its points.
    SEGMENTED_PUMP
        A pump whose curve is straight between its points.
    POLYNOMIAL_PUMP
        A pump whose head is a polynomial in its flow.
    POWER_PUMP
        A pump of constant power.
    PRV
        A pressure reducing valve.
    PSV
        A pressure sustaining valve.
    FCV
        A flow control valve.
    TCV
        A throttle control valve.
    PBV
        A pressure breaker valve.
    GPV
        A general purpose valve.
    PCV
        A positional control valve.
    """

    POWER_PIPE = 0
    DARCY_PIPE = 1
    EMITTER = 2
    FITTED_PUMP = 3
    SEGMENTED_PUMP = 4
    POLYNOMIAL_PUMP = 5
    POWER_PUMP = 6
    PRV = 7
    PSV = 8
    FCV = 9
    TCV = 10
    PBV = 11
    GPV = 12
    PCV = 13


class Outflow(IntEnum):
    """The codes in the `outflow` field of a link of the kind `EMITTER`. It is 0 in other links.

    Attributes
    ----------
    EMITTER
        An emitter, whose flow is a power of the pressure.
    LEAK
        The leaks at a junction. In a `Pipework`, its diameter is their area (m²), and its roughness
        is the growth of that area with each metre of pressure.
    SHORTFALL
        What a pressure-driven demand lacks, as a negative flow. Its record's `demand` must be that
        of the junction. Its `shutoff` is the least pressure, and its `resistance` the range of
        pressures. It is shut in a loading whose demands are met in full.
    """

    EMITTER = 0
    LEAK = 1
    SHORTFALL = 2


LINK = np.dtype(
    [
        ("kind", "i1"),
        ("status", "i1"),
        ("shut", "?"),  # closed by the input, so that no flow or head reopens it
        ("no_forward", "?"),
        ("no_backward", "?"),
        ("check_valve", "?"),  # else only a full or an empty tank blocks a direction
        ("outflow", "i1"),
        ("start", "u4"),
        ("end", "u4"),
        ("curve_start", "i4"),  # rows of the system's table of curves
        ("curve_stop", "i4"),
        ("diameter", "f8"),  # 0 where a pipe is not built
        ("roughness", "f8"),
        ("resistance", "f8"),  # loss = resistance · q^flow_exponent + minor_resistance · q²
        ("minor_resistance", "f8"),
        ("flow_exponent", "f8"),
        ("anchor_inverse", "f8"),  # 1/x and x^e of the last power taken in full
        ("anchor_power", "f8"),
        ("coefficient", "f8"),  # resistance at unit diameter and roughness
        ("diameter_exponent", "f8"),
        ("roughness_exponent", "f8"),
        ("minor_loss", "f8"),
        ("viscosity", "f8"),
        ("shutoff", "f8"),  # a pump's greatest lift at speed 1
        ("setting", "f8"),  # a pump's speed; a valve's setting, as a head for a PRV or PSV; or NaN
        ("demand", "f8"),
    ],
    align=True,
)

CONTROL = np.dtype(
    [
        ("link", "i8"),
        ("node", "i8"),
        ("head", "f8"),
        ("setting", "f8"),
        ("above", "?"),
        ("shut", "?"),
    ],
    align=True,
)
