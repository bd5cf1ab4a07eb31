"""Which strategies and methods are installed, and finding them by name."""
