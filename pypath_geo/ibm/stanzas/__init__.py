"""Multi-stanza groups with local age structure: as packets, or as a map of every age."""
