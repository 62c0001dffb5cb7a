"""What every fit does: build the joint model, run its chains, and keep the posterior."""
