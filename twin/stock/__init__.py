"""Sites and their lots, what a mechanism may do with them, and how time passes over them."""
