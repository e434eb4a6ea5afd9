"""Optimal schedules for hybrid flow shops, with proofs that anyone can check."""
