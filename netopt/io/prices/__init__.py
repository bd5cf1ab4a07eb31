"""Reads suppliers' price lists, in CSV or xlsx, into catalogs of pipe sizes."""
