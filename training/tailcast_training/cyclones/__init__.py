"""Training the hurricane model."""
