"""The one likelihood, which is all that a part of the model sees of the data and of the others."""
