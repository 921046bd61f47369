"""Pyomo formulations, written to be read."""
