"""Compilation with numba. No other folder touches its internals or llvmlite."""
