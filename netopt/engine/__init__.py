"""Carrying out a run: its budget, its stages in turn, its workers, and its best design."""
