"""Reporting a comparison: statistics, tables and figures. Nothing here runs an algorithm."""
