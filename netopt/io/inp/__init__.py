"""EPANET input files."""
