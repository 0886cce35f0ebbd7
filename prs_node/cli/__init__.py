"""The `prs` command, one file for each subcommand."""
