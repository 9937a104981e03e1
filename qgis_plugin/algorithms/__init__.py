"""The Processing algorithms. Each turns a form into one command of the engine."""
