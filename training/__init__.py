"""Fitting models in PyTorch, and exporting them as bundles."""
