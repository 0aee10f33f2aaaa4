"""The verb `generate`: seeded synthetic networks."""
