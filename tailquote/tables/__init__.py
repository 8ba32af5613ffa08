"""Price every row of a table, and write the result as a file."""
