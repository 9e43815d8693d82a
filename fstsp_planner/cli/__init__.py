"""The `fstsp` command: one module a subcommand."""
