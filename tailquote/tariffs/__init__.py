"""Multiplicative tables that stand in for a model, where an engine cannot call it."""
