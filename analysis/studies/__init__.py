"""Many runs at once: sensitivity tables, sweeps, learning, and the workers that share them."""
