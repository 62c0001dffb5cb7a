"""A signal, as a component: a linear combination of basis vectors, which all terms share."""
