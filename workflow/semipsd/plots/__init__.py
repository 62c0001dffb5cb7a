"""Figures. Nothing here samples."""
