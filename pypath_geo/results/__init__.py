"""The result GeoPackage: writing it, reading it, and comparing two."""
