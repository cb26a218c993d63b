"""From a shop's sales to its orders."""
