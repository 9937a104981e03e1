"""The engine is another program, in its own Python environment: finding, installing and running it."""
