"""The optional problem features that a shipped strategy can list in its `understands`."""

ALL_FEATURES = ("cases", "together", "min_velocity", "max_gradient", "measures")
