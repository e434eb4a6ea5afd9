"""The simulated annealing behind the warm start, for every shop and objective."""
