"""Work around a scenario: starting one, setting it against observations, and running it many times."""
