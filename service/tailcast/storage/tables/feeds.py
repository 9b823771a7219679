"""The tables of the feeds."""
