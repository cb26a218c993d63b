"""Plans the orders for a sales file that was dropped on the page."""

import os
import re
import shlex
from dataclasses import fields
from pathlib import Path
from typing import Any

import analysis
from analysis.presentation.tabled import Progress
from twin.errors import InputError, suggestion

_OF_THE_FILE = ("column", "item")


def plan_upload(asked: dict[str, Any], progress: Progress) -> "analysis.Plan":
    """The upload takes its own name, since the reader goes by its ending and names it in messages."""
    upload, name, flags = Path(asked.pop("path")), asked.pop("name"), _flags(asked.pop("flags"))
    path = upload.rename(upload.with_name(re.sub(r"[^\w .()-]", "_", name)[-60:].strip(" .") or "sales"))
    chosen = {key: flags.pop(key) for key in _OF_THE_FILE if key in flags}
    try:
        options = analysis.ReadOptions(**flags)
        plan = analysis.plan(path, options=options, progress=progress, **chosen, **asked)
    except InputError as error:
        raise InputError(str(error).replace(f"{path.parent}{os.sep}", "")) from None
    plan.notes = [note.replace(f"{path.parent}{os.sep}", "") for note in plan.notes]
    return plan


def _flags(text: str) -> dict[str, Any]:
    """The reader's flags, as its messages suggest them: `--date-order dmy`."""
    known = [
        f"--{name.replace('_', '-')}"
        for name in (*_OF_THE_FILE, *(each.name for each in fields(analysis.ReadOptions)))
    ]
    try:
        words = shlex.split(text)
    except ValueError:
        raise InputError("a quote in the flags is not closed") from None
    found: dict[str, Any] = {}
    while words:
        flag, equals, value = words.pop(0).partition("=")
        if flag not in known:
            raise InputError(f"the page takes no flag '{flag[:40]}'{suggestion(flag, known)}")
        name = flag[2:].replace("-", "_")
        if name == "fill_dates":
            found[name] = True
            continue
        if not (equals or words):
            raise InputError(f"{flag} needs a value")
        value = value if equals else words.pop(0)
        if name == "header_row" and not value.isdecimal():
            raise InputError(f"{flag} takes a line number, not '{value[:40]}'")
        found[name] = (
            int(value)
            if name == "header_row"
            else (*found.get(name, ()), value)
            if name == "where"
            else value
        )
    return found
