"""The hurricane experiment of Barnes, Barnes & DeMaria (2023)."""
