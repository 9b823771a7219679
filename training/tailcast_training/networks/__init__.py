"""Networks turn features into the numbers that heads make distributions of."""
