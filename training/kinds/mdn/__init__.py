"""The mixture density network."""
