"""A signal that is a linear combination of basis vectors, shared by all stretches."""
