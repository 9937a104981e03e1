"""Trying changes to one baseline, quickly: in scripts, and for the panel in QGIS."""
