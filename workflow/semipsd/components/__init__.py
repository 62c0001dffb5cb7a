"""The components. Each explains some of the data, given the PSDs, and owns its draws."""
