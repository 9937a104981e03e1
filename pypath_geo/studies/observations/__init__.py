"""Time series and surveys, which fits, skill and preferences set a model against."""
