"""The compiled warm start for shops with identical machines, no setups and no batches."""
