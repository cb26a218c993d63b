"""Activities become money here, by the scenario's price list."""
