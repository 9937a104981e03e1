from tests.grid.conftest import squares

__all__ = ["squares"]
