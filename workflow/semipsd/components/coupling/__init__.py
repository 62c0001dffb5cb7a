"""The coupling of channels, as components: each channel is regressed on those before it."""
