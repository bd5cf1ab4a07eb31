"""Tree builders: strategies that choose the network's spanning tree."""
