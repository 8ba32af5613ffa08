"""`tailquote models`: one file for each subcommand."""
