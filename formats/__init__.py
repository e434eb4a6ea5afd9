"""Reading and writing the files that users have: shops, order lists and schedules."""
