"""The best policy on the twin or on a formula, and how it compares with another."""
