"""Simulated noise, and signals injected into it."""
