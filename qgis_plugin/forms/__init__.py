"""Form fields that take their choices from the chosen model."""
