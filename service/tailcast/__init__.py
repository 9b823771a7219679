"""Calibrated six-hour nowcasts of wind, gusts and rain at weather stations.

The public names are those in the `__all__` of `client`, `errors` and `distributions`. Everything
else is private, and may change in any release.
"""
