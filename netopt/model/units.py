"""EPANET's units, for reading and writing files. The model itself is in SI units."""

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
    """The units of a network's file, named by EPANET's keywords.

    They are used only to read, write and show values. Each property is a unit, with a `label` and a
    `size` in SI.

    Attributes
    ----------
    flow_keyword
        `"LPS"`, `"LPM"`, `"MLD"`, `"CMH"`, `"CMD"` or `"CMS"` for metric units, and `"CFS"`,
        `"GPM"`, `"MGD"`, `"IMGD"` or `"AFD"` for US units.
    pressure_keyword
        `"METERS"`, `"FEET"`, `"PSI"`, `"KPA"` or `"BAR"`. By default, metres or psi, to suit the
        flow.
    specific_gravity
        The density of the liquid relative to water, for converting psi, kPa and bar to head.
    """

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
        """The unit of lengths, levels and heads."""
        return Unit("m", 1.0) if self.is_metric else Unit("ft", FOOT)

    @property
    def diameter(self) -> Unit:
        return Unit("mm", 0.001) if self.is_metric else Unit("in", FOOT / 12)

    @property
    def velocity(self) -> Unit:
        return Unit(f"{self.length.label}/s", self.length.size)

    @property
    def pressure(self) -> Unit:
        """The unit of pressure. Its size is in metres of head, as the model's pressures are."""
        keyword = self.pressure_keyword
        if keyword in _UNITS_PER_PSI:
            per_foot = _UNITS_PER_PSI[keyword] * PSI_PER_FOOT * self.specific_gravity
            return Unit(_PRESSURE_LABELS[keyword], FOOT / per_foot)
        return Unit(_PRESSURE_LABELS[keyword], FOOT if keyword == "FEET" else 1.0)

    @property
    def darcy_roughness(self) -> Unit:
        return Unit("mm", 0.001) if self.is_metric else Unit("millifeet", FOOT / 1000)
