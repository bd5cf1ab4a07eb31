"""Reads problem files (TOML), and writes the template for a new one."""
