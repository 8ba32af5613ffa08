"""Alembic migrations, applied when a registry is opened.

To change the tables, edit `tables.py`, add the next numbered file to `versions/`, and set
`upgrade.HEAD` to its revision. A test fails until the three agree.
"""
