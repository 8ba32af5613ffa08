"""A version against the claims and against other prices, for a reviewer."""
