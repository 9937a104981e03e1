"""The equations of bioenergetic fish. They know no file, CRS or DataFrame."""
