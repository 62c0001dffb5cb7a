"""The choices for pooled epochs: which are left out, and where the model needs detail."""
