"""The twin against a paper's formulas, and the audit of those formulas."""
