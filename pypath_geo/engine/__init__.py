"""Arrays in, arrays out: feeding, fishing, movement, age structure and the monthly loop."""
