"""Multi-stanza groups: the rules by age, and mixing mode, which follows them without packets."""
