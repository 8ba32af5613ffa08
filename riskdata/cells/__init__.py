"""What the text in one cell means: a number, a date or a missing value."""
