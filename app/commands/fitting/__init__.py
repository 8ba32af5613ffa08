"""The commands that need the training package, which they import only when run."""
