"""Bioenergetic fish: packets that grow by an energy budget, spawn once a year, and choose their way."""
