"""The clock, the order of work, and the values that hold in each cycle."""
