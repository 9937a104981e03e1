"""Packets of identical animals: their storage, movement and records, and stanzas as packets or age maps."""
