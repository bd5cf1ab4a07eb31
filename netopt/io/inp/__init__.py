"""Reads and writes EPANET input (.inp) files."""
