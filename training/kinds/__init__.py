"""The kinds of model, one to a file. `table` maps names to them."""
