"""Numerical tools: sparse factorisation, linear programs, random numbers, progress, caching."""
