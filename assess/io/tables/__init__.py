"""Cells, rows and columns, from CSV files and workbooks, long or wide."""
