"""The paper's noise model: a mixture of Beta densities under a Dirichlet process prior."""
