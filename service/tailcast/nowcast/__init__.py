"""The station nowcast: its features, its forecast, the live cycle and the hindcast."""
