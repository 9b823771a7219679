"""Experiments that reproduce the papers with the product's own heads, loop and scores."""
