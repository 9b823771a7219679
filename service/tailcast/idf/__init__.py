"""Rainfall return levels: intensity-duration-frequency curves at places with no gauge."""
