"""Comparisons of methods: problems × methods × seeds under one budget."""
