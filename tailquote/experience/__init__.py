"""Experience rating: what a tower would have cost in past years."""
