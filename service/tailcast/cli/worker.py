"""Commands of the worker."""

COMMANDS: tuple = ()
