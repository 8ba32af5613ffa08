"""Turning risks into a model's input."""
