"""How long work tells its caller how far it is."""

from collections.abc import Callable

# Called with the fraction done, from 0 to 1, and a message.
Progress = Callable[[float, str], None]


def quiet(fraction: float, message: str) -> None:
    """Stands in for a missing progress callback."""
