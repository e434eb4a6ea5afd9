"""The branch and bounds, and `solve`, which combines all engines."""
