"""What `tailquote replay` does with a journal."""
