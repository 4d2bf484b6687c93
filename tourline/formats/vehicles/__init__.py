"""Vehicles from a table of their own: a second sheet of a workbook, or a second file."""
