"""Calibrated six-hour nowcasts of wind, gusts and rain at weather stations."""
