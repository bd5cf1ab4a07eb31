"""Turns results into HTML reports, plots, CSV tables and text for the terminal."""
