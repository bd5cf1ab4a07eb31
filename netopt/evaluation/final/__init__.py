"""The final check of a design, and what it records for the result."""
