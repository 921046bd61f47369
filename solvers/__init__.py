"""Exact methods and heuristics behind one call signature and one result."""
