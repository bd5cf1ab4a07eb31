"""Numerical tools that strategies of several stages share."""
