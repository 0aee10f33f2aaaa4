"""Planning: one round loop, and one strategy per method for choosing the next move."""
