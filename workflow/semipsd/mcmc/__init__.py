"""The Gibbs sampler over the components and the noise models, and the driver that runs it."""
