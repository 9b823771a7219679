"""The scheduled feeds, cycles and reports."""
