"""All that differs between SQLite and PostgreSQL, and how long either is waited for."""
