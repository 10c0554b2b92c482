"""Fills a report's template and writes the page."""

from os import PathLike
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from waycast._files import atomic_write
from waycast._version import __version__
from waycast.report.formatting import number


def write_page(path: str | PathLike[str], template: str, **contents: Any) -> None:
    templates = Environment(
        loader=PackageLoader("waycast.report"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["number"] = number
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = templates.get_template(template).render(version=__version__, **contents)
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace"))
