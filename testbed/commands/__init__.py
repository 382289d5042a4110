"""The subcommands of `cipc`."""
