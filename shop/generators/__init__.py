"""Seeded instances of the designs in the literature."""
