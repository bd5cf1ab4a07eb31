"""Runs the command line, for `python -m netopt`."""

from netopt.cli import main

main()
