"""The user's own heuristic: a Python function, an outside command, or solution files."""
