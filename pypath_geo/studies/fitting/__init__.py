"""Fitting a scenario's parameters to observations."""
