"""Decoders, rules, metaheuristics and the warm start."""
