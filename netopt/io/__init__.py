"""Reads and writes files. Units are converted to and from SI here and nowhere else."""
