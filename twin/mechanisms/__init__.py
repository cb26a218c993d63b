"""What happens to goods. Each module has one table of a scenario file, with its state, rates and turns."""
