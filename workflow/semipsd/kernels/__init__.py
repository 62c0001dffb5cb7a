"""Compiled numerics that several parts of the model share, and how they are compiled."""
