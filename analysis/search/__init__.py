"""Searches a space of policies, whatever scores them."""
