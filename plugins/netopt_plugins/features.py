"""The optional problem features that a shipped strategy can list in its `understands`."""

PIPE_FEATURES = (
    "cases",
    "together",
    "min_velocity",
    "max_gradient",
    "max_pump_starts",
    "ratings",
    "measures",
)
# A strategy without "devices" gets them held fixed, if it reads diameters.
ALL_FEATURES = (*PIPE_FEATURES, "devices")
