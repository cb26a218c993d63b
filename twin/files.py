"""Writes files whole or not at all, and keeps users' text from turning into spreadsheet formulas."""

import os
import secrets
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .text import decode

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def check_free(paths: Iterable[PathLike], overwrite: bool) -> None:
    """Refuse, before any work is done, paths that hold something already or cannot be written."""
    for path in map(Path, paths):
        try:
            _check_one(path, overwrite)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _check_one(path: Path, overwrite: bool) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        path.stat()
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file's name")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is a device or a pipe, not a file")
    if not overwrite and (path.exists() or path.is_symlink()):
        raise InputError(f"{path} exists already; choose another name, or add --force to replace it")
    target = path.resolve()
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"cannot write {path}: {folder} is a file, not a folder")
    # Only trying tells: permissions, read-only disks and limits on names all differ by file system.
    with TemporaryDirectory(prefix=".draft-", dir=folder) as trial:
        for name in target.relative_to(folder).parts:
            (Path(trial) / name).touch()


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
        # A name from the command line may hold bytes that are no text.
        draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")
        if Path(path).suffix.lower() == ".toml" and not _reads_back(draft, text):
            raise InputError(f"{path} would not read back as what was meant, so it was not written")


def _reads_back(draft: Path, text: str) -> bool:
    try:
        return repr(tomllib.loads(decode(draft.read_bytes())[0])) == repr(tomllib.loads(text))
    except (ValueError, InputError):
        return False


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
