"""Reads and writes files, and converts their units to and from SI."""
