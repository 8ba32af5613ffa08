"""One file for each revision of the tables. A released revision never changes."""
