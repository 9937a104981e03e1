"""One response curve on its own, for drawing it."""

import tomllib

import numpy as np
from pydantic import ValidationError

from pypath_geo.errors import InputError
from pypath_geo.scenario.keys.messages import explained
from pypath_geo.scenario.keys.responses import Shapes


def curve_points(line: str, low: float, high: float) -> list[list[float]]:
    """[x, y] pairs of the shape that this line of TOML states."""
    try:
        shape = Shapes.model_validate(tomllib.loads(line))
    except tomllib.TOMLDecodeError:
        shape = Shapes()
    except ValidationError as error:
        raise InputError(" ".join(explained(error, Shapes).values())) from None
    if len(shape.curves()) != 1 or (shape.steps and not isinstance(shape.steps.values, list)):
        raise InputError(f'Give one shape with its numbers, such as "normal = [8, 2]", not "{line:.60}".')
    if not -np.inf < low < high < np.inf:
        raise InputError(f"--low ({low:g}) should be a number below --high ({high:g}).")
    x = np.linspace(low, high, 201)
    return np.column_stack([x, shape.curves()[0](x)]).tolist()
