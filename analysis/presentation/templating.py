"""The templates of pages and scenario files. Users' text is escaped in each."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template, select_autoescape

from twin.results.notes import percent

from .export import cell_text
from .words import heading, measure_label, measure_text, number, policy_text


def _toml(value: Any) -> str:
    import tomlkit

    return str(tomlkit.item(value).as_string())


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(str(__package__)),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "toml": _toml,
        "number": number,
        "percent": percent,
        "policy": policy_text,
        "cell": cell_text,
    }
    environment.globals |= {
        "heading": heading,
        "measure_label": measure_label,
        "measure_text": measure_text,
    }
    return environment


def template(name: str) -> Template:
    return _environment().get_template(name)
