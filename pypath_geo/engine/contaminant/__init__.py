"""A contaminant in the water and the food web, as in EwE's Ecotracer. It has no effect on biomass."""
