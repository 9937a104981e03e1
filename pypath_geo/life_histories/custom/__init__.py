"""A life history that a user writes as one function."""
