"""The nodal solver, for any network."""
