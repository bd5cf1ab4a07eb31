"""The strategies and methods that ship with netopt, loaded by entry points like any others."""
