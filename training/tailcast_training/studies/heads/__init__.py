"""Every head under an equal budget."""
