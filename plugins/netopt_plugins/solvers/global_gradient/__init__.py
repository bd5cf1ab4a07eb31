"""The `global-gradient` hydraulic solver, which solves for the nodes' heads in any network."""
