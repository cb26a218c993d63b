"""Cells and columns as numbers and dates."""
