"""What a run is asked for and gives back: one scenario's result, or a batch of lanes."""
