"""What `analyse` shows of a food web: text, figures and a page."""
