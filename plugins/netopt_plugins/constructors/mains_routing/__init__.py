"""A first design on a well-chosen tree of mains."""
