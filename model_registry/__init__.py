"""Bundles, their versions and aliases in SQL, and loading one to predict."""
