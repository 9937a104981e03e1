"""Ecological indicators of a run: those of EwE's ECOIND, and the share of large fish."""
