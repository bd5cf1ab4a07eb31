"""The search for the most within a budget. Start at `search.py`."""
