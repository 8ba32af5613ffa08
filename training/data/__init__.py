"""Claims as arrays, and what can be read from them without a model."""
