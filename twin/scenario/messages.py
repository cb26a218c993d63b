"""Where in a scenario's text a key stands, and what to say when the schema refuses it."""

import re
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from twin.errors import suggestion

from .schema import Document

_HEADER = re.compile(r"\s*(\[\[?)([^\]]+)\]")
_KEY = re.compile(r"""\s*((?:[\w-]+|"[^"]*"|'[^']*')(?:\s*\.\s*[\w-]+)*)\s*=""")


def line_of(key: str, text: str) -> int | None:
    """The line that sets the key, or else the nearest table above it. The TOML parser keeps no lines."""
    best, best_length, table = None, 0, ""
    seen: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            table = path = _plain(header[2])
            if header[1] == "[[":
                seen[table] = seen.get(table, -1) + 1
                table = path = f"{table}.{seen[table]}"
        elif assignment := _KEY.match(line):
            path = f"{table}.{_plain(assignment[1])}".lstrip(".")
        else:
            continue
        if f"{key}.".startswith(f"{path}.") and len(path) > best_length:
            best, best_length = number, len(path)
    return best


def _plain(key: str) -> str:
    return re.sub(r"\s*\.\s*", ".", key.strip()).replace('"', "").replace("'", "")


def explain(error: ValidationError) -> tuple[str, str]:
    """The key and the cause of the mistake most worth mending first."""
    # A misspelt key also makes the right one go missing, so unknown keys come first.
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path = [str(part) for part in first["loc"]]
    if first["type"] == "extra_forbidden":
        cause = f"unknown key{suggestion(path[-1], _keys_under(path[:-1]))}"
    elif first["type"] == "missing":
        cause = "is missing"
    elif first["type"] in ("model_type", "dict_type"):
        cause = "must be a table of keys"
    elif first["type"] == "too_long":
        cause = f"may have at most {first['ctx']['max_length']:,} entries"
    elif first["type"] == "value_error":
        cause = first["msg"].removeprefix("Value error, ")
    else:
        cause = f"{first['msg'].replace('Input should', 'must')}, not {repr(first['input'])[:40]}"
    return ".".join(path), cause


def _keys_under(path: list[str]) -> list[str]:
    table: type[BaseModel] = Document
    for name in path:
        if name in table.model_fields:
            table = _table_in(table.model_fields[name].annotation) or table
    return [field.alias or name for name, field in table.model_fields.items()]


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
