"""Packets of identical animals: their storage and movement, and one module per life history."""
