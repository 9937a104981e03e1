"""A community of animal cohorts whose rates all follow from body mass. It needs no Ecopath model."""
