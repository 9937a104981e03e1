"""How well a result matches what was observed."""
