"""The `ftt` command: arguments, progress and messages."""
