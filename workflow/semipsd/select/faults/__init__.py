"""Spikes, steps and settling, which are found before any fit."""
