"""What the user wrote: the file, its tables, and the checks on them."""
