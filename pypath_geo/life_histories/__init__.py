"""One folder for each life history: its `keys`, its `plan` from those keys, and its `model`."""
