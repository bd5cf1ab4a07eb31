"""Judges a design: solves it in every case, and finds its margins, measures and cost."""
