"""From a table to the sales of each product."""
