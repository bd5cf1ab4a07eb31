"""An extended period: a thin layer that steps any solver through time, as EPANET does."""
