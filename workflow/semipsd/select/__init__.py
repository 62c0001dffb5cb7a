"""Every choice that is made for the user, from the data to a model that is ready to sample."""
