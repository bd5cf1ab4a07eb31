"""Extended-period simulation: steps any solver through time, as EPANET does."""
