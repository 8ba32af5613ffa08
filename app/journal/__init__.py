"""The journal of quotes: its format, and writing and reading its files."""
