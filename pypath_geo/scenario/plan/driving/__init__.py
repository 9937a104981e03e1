"""What drives a run from outside: forcing, EwE's driver series, and effects on rates."""
