"""Writes files whole or not at all, and keeps users' text from turning into spreadsheet formulas."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def check_free(paths: Iterable[PathLike], overwrite: bool) -> None:
    """Refuse, before any work is done, paths that hold something already or cannot be written."""
    for path in map(Path, paths):
        if path.is_dir():
            raise InputError(f"{path} is a folder; give a file's name")
        if not overwrite and (path.exists() or path.is_symlink()):
            raise InputError(f"{path} exists already; choose another name, or add --force to replace it")
        blocking = next((parent for parent in path.parents if parent.exists()), None)
        if blocking and not blocking.is_dir():
            raise InputError(f"cannot write {path}: {blocking} is a file, not a folder")


@contextmanager
def writing(path: PathLike, overwrite: bool = False) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place if the block ends well."""
    check_free([path], overwrite)
    target = Path(path).resolve()
    draft = target.with_name(f".draft-{secrets.token_hex(4)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def write_text(path: PathLike, text: str, overwrite: bool = False) -> None:
    with writing(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def _as_text(cell: Any) -> Any:
    dangerous = isinstance(cell, str) and (cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in tuple("\t\r\n"))
    return f"'{cell}" if dangerous else cell


def csv_text(table: "pd.DataFrame", header: bool = True) -> str:
    """CSV in which text that a spreadsheet would run as a formula has an apostrophe before it."""
    safe = table.rename(columns=_as_text)
    for at, kind in enumerate(safe.dtypes):
        if kind.kind not in "biufM":
            safe.isetitem(at, safe.iloc[:, at].map(_as_text))
    return str(safe.to_csv(index=False, header=header, lineterminator="\r\n"))


def write_csv(path: PathLike, table: "pd.DataFrame", overwrite: bool = False) -> None:
    write_text(path, csv_text(table), overwrite)
