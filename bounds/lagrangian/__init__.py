"""The Lagrangian bound, which relaxes machine capacity. Results call it `time-prices`.

Give each pool and cell of time a multiplier, or price, of 0 or more. No schedule pays more than
machines × all prices, plus the charges that the limits allow for late jobs. If the jobs, each
choosing its cheapest path alone, already pay more, no schedule exists. Payments are whole numbers
throughout, so the test is exact and the prices are its proof; floats only steer the search.
"""
