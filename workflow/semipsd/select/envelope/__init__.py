"""Whether the noise's level changes, and whether it can be divided out."""
