"""What a scenario's values are written in: formulas, tables of keys, and conditions."""
