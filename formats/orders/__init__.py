"""A planner's tables, from one order list to a workbook of the whole shop. See `book`."""
