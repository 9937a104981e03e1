"""EcoBase, the public store of Ecopath models: its XML files and its web service."""
