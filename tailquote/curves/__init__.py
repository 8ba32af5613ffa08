"""Curves that a user states, in place of fitting one to claims."""
