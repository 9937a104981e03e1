"""Other tools' files, read into a `FoodWeb` and scenario settings."""
