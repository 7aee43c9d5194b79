"""HTML from the files in templates/. Every value that a template shows is escaped."""

from functools import cache
from typing import TYPE_CHECKING

from pricer_xl.workbook.formatting import AMBER, GREY, NAVY, PALE

if TYPE_CHECKING:
    from jinja2 import Environment


def render(template: str, /, **values: object) -> str:
    """Fill the named template with plain values."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> "Environment":
    import jinja2  # It is slow to import, and most runs make no page.

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pricer_xl.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        navy=f"#{NAVY}", pale=f"#{PALE}", grey=f"#{GREY}", amber=f"#{AMBER}", hairline="#E3E6EC"
    )
    return environment
