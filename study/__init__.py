"""Comparison studies: heuristics against the optimum, over many instances."""
