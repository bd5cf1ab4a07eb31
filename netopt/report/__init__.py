"""Pages, pictures and tables made from results."""
