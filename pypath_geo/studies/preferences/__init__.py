"""Habitat responses from surveys, presence records or tables of ranges."""
