"""The table of speed and memory: `make bench`."""
