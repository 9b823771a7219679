"""Training return levels from annual maxima of rain."""
