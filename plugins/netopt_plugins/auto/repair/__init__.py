"""The `repair` constructor, which adds works to the network as it is built."""
