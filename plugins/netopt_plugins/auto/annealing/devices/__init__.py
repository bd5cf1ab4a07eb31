"""The annealer for problems with devices."""
