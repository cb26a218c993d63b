"""When to order and how much: by a plan for each cycle, or by a rule at each review."""
