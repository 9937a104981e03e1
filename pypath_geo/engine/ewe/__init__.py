"""What `match_ewe` changes: EwE's own time steps, and its habits. Nothing outside depends on them."""
