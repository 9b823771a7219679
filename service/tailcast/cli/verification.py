"""Commands of the verification."""

COMMANDS: tuple = ()
