"""The What if panel: draw a reserve, and see its effect."""
