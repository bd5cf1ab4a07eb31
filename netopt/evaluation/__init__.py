"""Evaluates a design: lays its pipes (`designs/`), solves its cases (`cases/`), and judges them.

Start reading at `judge.py`. The last design of a run gets the fuller check in `final/`.
"""
