"""Ecopath: the food web, its balance, its multi-stanza groups, and what can be learnt from them."""
