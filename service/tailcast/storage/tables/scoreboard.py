"""The tables of the scoreboard."""
