"""The versions that a server holds in memory, kept in step with the registry."""
