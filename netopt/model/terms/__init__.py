"""The limits and costs that have a field in `Limits` or `Objective`. Each is a `Term`.

Any other term is a plugin. To add one, copy `netopt_plugins/terms/max_tank_fill.py`.
"""

from netopt.interfaces.term import Term
from netopt.model.terms import gradient, pressure, pump_flow, pump_starts, running, tanks, velocity

# Their positions are the codes of `Limit`.
LIMITS: tuple[Term, ...] = (
    pressure.MinPressure(),
    pressure.MinHead(),
    pressure.MaxPressure(),
    velocity.MaxVelocity(),
    pump_flow.MaxPumpFlow(),
    tanks.MinTankFill(),
    tanks.MaxTankDrop(),
    velocity.MinVelocity(),
    gradient.MaxGradient(),
    pump_starts.MaxPumpStarts(),
)
COSTS: tuple[Term, ...] = (running.HeadLoss(), running.Pumping())
