"""General tools: sparse factors, linear programs, random numbers, pacing and caching."""
