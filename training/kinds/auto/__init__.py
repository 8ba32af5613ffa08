"""The default kind, which fits several candidates and combines them."""
