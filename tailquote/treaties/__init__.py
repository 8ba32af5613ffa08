"""Price a tower of layers on a portfolio, and lay out the result."""
