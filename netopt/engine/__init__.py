"""Running a method on a problem, judging its design, and recording what happened."""
