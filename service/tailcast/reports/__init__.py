"""Verification reports, as one HTML page and as JSON."""
