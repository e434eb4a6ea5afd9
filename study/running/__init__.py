"""Running a comparison: its instances and algorithms, their runs, and the store that keeps them."""
