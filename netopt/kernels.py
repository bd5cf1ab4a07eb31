"""The public API for strategies that use numba: the compiled link laws, and decorators.

Importing this module loads numba.
"""

from netopt.hydraulics.by_reference import by_reference
from netopt.hydraulics.compiling import compiled, inlined, specialised
from netopt.hydraulics.device_laws import least_power_pump_flow
from netopt.hydraulics.link_laws import fit_pipe, head_loss, starting_status
from netopt.hydraulics.link_record import CLOSED_SLOPE, Kind, Outflow, Record, Records
from netopt.hydraulics.outflow_laws import outflow_at

__all__ = [
    "CLOSED_SLOPE",
    "Kind",
    "Outflow",
    "Record",
    "Records",
    "by_reference",
    "compiled",
    "fit_pipe",
    "head_loss",
    "inlined",
    "least_power_pump_flow",
    "outflow_at",
    "specialised",
    "starting_status",
]
