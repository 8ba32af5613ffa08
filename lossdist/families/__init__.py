"""Families: how a model's array of parameters becomes a distribution."""
