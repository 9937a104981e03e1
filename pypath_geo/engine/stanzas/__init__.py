"""Multi-stanza groups: the rules by age, and the edges to follow them without packets."""
