"""Filling a template. Every value is escaped unless it is `Markup`."""

import base64
import io
from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pypath_geo import __version__
from pypath_geo.display.page import wording
from pypath_geo.errors import joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


def data_url(figure: "Figure") -> str:
    """A picture that lives in the page."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    return f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"


def render(template: str, **values: Any) -> Markup:
    """A file of `templates/`. A whole page extends base.html."""
    return Markup(_environment().get_template(template).render(values))
