"""An envelope: the level of the noise, as it changes in time."""
