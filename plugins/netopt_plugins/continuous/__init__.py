"""Continuous optimizers: strategies that find diameters without keeping to the catalog's sizes."""
