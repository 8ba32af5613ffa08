"""The combined actuarial neural network."""
