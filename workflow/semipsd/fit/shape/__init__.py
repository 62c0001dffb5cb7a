"""The parameters of a shape, such as a power law, from the posterior of a PSD."""
