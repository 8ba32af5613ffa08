"""Reading a request body within its size limits."""
