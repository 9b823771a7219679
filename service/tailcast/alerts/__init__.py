"""Alerts: rules on the forecasts, their signed webhooks, and back-tests on what was issued."""
