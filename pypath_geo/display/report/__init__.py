"""The manager's report: one HTML file."""
