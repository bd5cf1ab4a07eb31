"""Searches for the hours in which pumps run."""
