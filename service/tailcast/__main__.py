"""`python -m tailcast` is the `tailcast` command."""

from tailcast.cli import main

main()
