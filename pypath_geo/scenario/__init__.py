"""The scenario's schema, and its resolution into engine arrays."""
