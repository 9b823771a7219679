"""Quantiles that cannot cross: the simulations of Cannon (2018)."""
