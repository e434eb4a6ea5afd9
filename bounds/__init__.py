"""Lower bounds, each with the witness that proves it."""
