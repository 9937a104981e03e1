"""A new study, step by step."""
