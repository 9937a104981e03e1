"""Filling a template. Every value is escaped unless it is `Markup`."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pypath_geo import __version__
from pypath_geo.display.page import wording
from pypath_geo.errors import joined


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        optimized=False,  # most pages are filled once, so compiling is the cost
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: round(value, 2) if isinstance(value, float) else value,  # short coordinates
    )
    environment.filters.update(
        figure=wording.figure, percent=wording.percent, joined=joined, in_words=wording.in_words
    )
    environment.globals["version"] = __version__
    return environment


def render(template: str, **values: Any) -> Markup:
    """A file of `templates/`. A whole page extends base.html."""
    return Markup(_environment().get_template(template).render(values))
