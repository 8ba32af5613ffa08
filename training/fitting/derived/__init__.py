"""Fitting derived factors: what many levels and boosted trees add to an additive model."""
