"""The default method, `auto`, and its parts. Start at `method.py`."""
