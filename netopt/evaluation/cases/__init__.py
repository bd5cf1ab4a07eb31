"""Solves each case of a loading (scenario): its time steps, its fires or its pipe outages."""
