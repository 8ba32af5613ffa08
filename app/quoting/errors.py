"""What can go wrong once a risk has been accepted."""


class PricingError(Exception):
    """A model gave no usable figure for a risk. Nothing is quoted in its place."""
