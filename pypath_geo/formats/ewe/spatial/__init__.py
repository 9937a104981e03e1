"""A stored Ecospace scenario, with its maps, MPAs and external data."""
