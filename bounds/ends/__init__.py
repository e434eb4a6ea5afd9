"""The exact search on the two ends of a bottleneck. Results call its bound `bottleneck-ends`."""
