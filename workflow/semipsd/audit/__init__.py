"""Whether a posterior could have given the data as they came."""
