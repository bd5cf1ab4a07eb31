"""Suppliers' price lists."""
