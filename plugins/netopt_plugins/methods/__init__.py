"""Named methods."""
