"""Whether more packets, finer cells or shorter steps would change the answer."""
