"""Scores of forecasts. Each takes the forecast, the observation, and options by keyword."""
