"""Searching for the best reserve."""
