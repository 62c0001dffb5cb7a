"""The step for several channels: each is regressed on those before it."""
