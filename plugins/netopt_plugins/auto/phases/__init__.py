"""The search for the years of the works. Start at `search.py`."""
