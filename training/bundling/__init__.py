"""What a bundle keeps of its training claims."""
