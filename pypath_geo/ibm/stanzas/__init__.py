"""The multi-stanza life history as packets."""
