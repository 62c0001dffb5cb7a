"""A signal that a user's function gives, whose parameters are unknown."""
