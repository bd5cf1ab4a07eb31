"""The water that is asked for, delivered and lost, and the measures that are made of it."""
