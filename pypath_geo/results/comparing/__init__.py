"""What `compare` and the report share: matching results, their noise, and what differs between them."""
