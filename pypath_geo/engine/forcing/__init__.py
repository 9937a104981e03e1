"""Prescribed biomass, production, recruitment, fishing mortality and catch."""
