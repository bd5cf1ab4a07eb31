"""Audits, which hunt for cases that a design fails."""
