"""The result GeoPackage, and what is made from it: comparisons, figures, exports and the report."""
