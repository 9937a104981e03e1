"""The scenario: its `keys`, read from `files`, and resolved into a `plan` of the engine's inputs."""
