"""The units that a network's file is written in. The model itself is SI."""

from attrs import field, frozen, validators

FOOT = 0.3048
CUBIC_FOOT = FOOT**3
HORSEPOWER = 745.7

# EPANET's rounded constants: with exact ones, heads would differ from EPANET's by millimetres.
US_FLOWS_PER_CFS = {"CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837}
METRIC_FLOWS_PER_CFS = {
    "LPS": 28.317,
    "LPM": 1699.0,
    "MLD": 2.4466,
    "CMH": 101.94,
    "CMD": 2446.6,
    "CMS": 0.028317,
}
FLOWS_PER_CFS = US_FLOWS_PER_CFS | METRIC_FLOWS_PER_CFS
PSI_PER_FOOT = 0.4333

_FLOW_LABELS = {
    "LPS": "L/s",
    "LPM": "L/min",
    "MLD": "ML/d",
    "CMH": "m³/h",
    "CMD": "m³/d",
    "CMS": "m³/s",
}
_UNITS_PER_PSI = {"PSI": 1.0, "KPA": 6.895, "BAR": 0.068948}
_PRESSURE_LABELS = {"PSI": "psi", "KPA": "kPa", "BAR": "bar", "METERS": "m", "FEET": "ft"}


@frozen
class Unit:
    """A unit's label, and its size in SI."""

    label: str
    size: float

    def to_si(self, value: float) -> float:
        return value * self.size

    def from_si(self, value: float) -> float:
        """Convert back, to 12 digits, so that a typed number returns as it was typed."""
        return float(f"{value / self.size:.12g}")


@frozen
class Units:
    """A system of units, named by EPANET's keywords."""

    flow_keyword: str = field(default="LPS", validator=validators.in_(tuple(FLOWS_PER_CFS)))
    pressure_keyword: str = field(validator=validators.in_(tuple(_PRESSURE_LABELS)))
    specific_gravity: float = 1.0

    @pressure_keyword.default
    def _usual_pressure(self) -> str:
        return "METERS" if self.is_metric else "PSI"

    @property
    def is_metric(self) -> bool:
        return self.flow_keyword in METRIC_FLOWS_PER_CFS

    @property
    def flow(self) -> Unit:
        label = _FLOW_LABELS.get(self.flow_keyword, self.flow_keyword.lower())
        return Unit(label, CUBIC_FOOT / FLOWS_PER_CFS[self.flow_keyword])

    @property
    def length(self) -> Unit:
        """Of lengths, levels and heads."""
        return Unit("m", 1.0) if self.is_metric else Unit("ft", FOOT)

    @property
    def diameter(self) -> Unit:
        return Unit("mm", 0.001) if self.is_metric else Unit("in", FOOT / 12)

    @property
    def velocity(self) -> Unit:
        return Unit(f"{self.length.label}/s", self.length.size)

    @property
    def pressure(self) -> Unit:
        """Sized in metres of head, which is how the model holds pressures."""
        keyword = self.pressure_keyword
        if keyword in _UNITS_PER_PSI:
            per_foot = _UNITS_PER_PSI[keyword] * PSI_PER_FOOT * self.specific_gravity
            return Unit(_PRESSURE_LABELS[keyword], FOOT / per_foot)
        return Unit(_PRESSURE_LABELS[keyword], FOOT if keyword == "FEET" else 1.0)

    @property
    def darcy_roughness(self) -> Unit:
        return Unit("mm", 0.001) if self.is_metric else Unit("millifeet", FOOT / 1000)
