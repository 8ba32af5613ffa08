"""Derived factors as they are served: the effects of many levels, and of boosted trees."""
