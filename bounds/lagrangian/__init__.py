"""The time-price bound: a Lagrangian relaxation of machine capacity.

Give each stage and cell of time a price of 0 or more. No schedule pays more than machines × all
prices, plus the fines that the budget allows for late jobs. If the jobs, each choosing its cheapest
path alone, already pay more, no schedule exists. Payments are whole numbers throughout, so the test
is exact and the prices are its proof; floats only steer the search for good prices.
"""
