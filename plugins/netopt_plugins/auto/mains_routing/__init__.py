"""The `mains-routing` constructor, which chooses a spanning tree of large pipes and sizes it."""
