"""Scores, the scoreboard and reports."""
