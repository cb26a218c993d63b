"""Workbooks, read as the cells that hold something."""
