"""Tools that write a scenario from a form, and run it."""
