"""Additive models with priors, whose terms are shrunk as far as the claims say."""
