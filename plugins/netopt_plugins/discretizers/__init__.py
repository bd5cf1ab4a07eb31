"""Discretizers: strategies that round continuous diameters to the catalog's sizes."""
