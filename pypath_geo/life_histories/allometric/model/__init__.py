"""The equations of allometric cohorts. They know no file, CRS or DataFrame."""
