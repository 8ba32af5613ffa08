"""The routes. Each only speaks HTTP, and leaves the work to `quoting` and `serving`."""
