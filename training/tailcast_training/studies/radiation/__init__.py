"""Uncertainty out of distribution, on an emulator of radiation (Lagerquist et al. 2023)."""
