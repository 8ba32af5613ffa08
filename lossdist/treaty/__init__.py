"""A year's losses to excess-of-loss layers on a portfolio. Start at `pricing.py`."""
