"""Measures: numbers that rate a solved design, such as resilience and carbon."""
