"""The columns that are not rating factors, such as the target: their settings and their checks."""
