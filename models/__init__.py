"""The MILP and the CP-SAT model."""
