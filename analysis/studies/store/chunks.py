"""A sweep's finished chunks on disk, so that it can resume with nothing lost or done twice."""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from twin import InputError, __version__
from twin.files import PathLike, check_free, write_text, writing

from . import format_1
from .identity import Identity

FORMAT = 2
_MANIFEST = "manifest.json"


class SweepStore:
    """A folder with `manifest.json` and a file for each finished chunk, written whole or not at all.

    `size` is the number of rows in a chunk. A store that is resumed keeps the size that it began with.
    """

    def __init__(self, folder: PathLike, identity: Identity, size: int, restart: bool = False) -> None:
        self._folder = Path(folder)
        found = None if restart else _read_manifest(self._folder)
        if found is None:
            if not restart and self.done():
                raise InputError(
                    f"{folder} holds chunks with no manifest; choose another place, or add --force"
                )
            for number in self.done():
                self._path(number).unlink()
            begun = {"format": FORMAT, "release": __version__, "fingerprint": identity.fingerprint}
            self._manifest: dict[str, Any] = begun | {"size": size, "published": []}
            self.size = size
            self._write_manifest()
        else:
            self._manifest, self.size = found, self._size_of(found, identity)

    def _size_of(self, manifest: dict[str, Any], identity: Identity) -> int:
        if manifest.get("format") == 1:
            fingerprint, size = format_1.fingerprint_and_size(identity) or ("", 0)
        elif manifest.get("format") == FORMAT:
            fingerprint, size = identity.fingerprint, manifest.get("size", 0)
        else:
            cause = "a later release wrote it" if manifest.get("format") else "it is damaged"
            raise InputError(f"cannot read {self._folder / _MANIFEST}: {cause}; choose another place")
        if fingerprint != manifest.get("fingerprint") or not isinstance(size, int) or size < 1:
            raise InputError(
                f"{self._folder} holds results of another scenario, grid or setting; choose another place "
                "to keep them, or add --force to delete them and start again"
            )
        return size

    @property
    def from_earlier_release(self) -> bool:
        return self._manifest.get("release") != __version__

    def done(self) -> set[int]:
        names = (re.fullmatch(r"chunk-(\d+)\.npz", path.name) for path in self._folder.glob("chunk-*.npz"))
        return {int(name[1]) for name in names if name}

    def save(self, number: int, table: pd.DataFrame) -> None:
        arrays: dict[str, Any] = {"columns": np.array(table.columns, dtype=str)}
        for at, (_, column) in enumerate(table.items()):
            if column.dtype.kind in "biuf":
                arrays[f"values{at}"] = column.to_numpy()
            else:
                arrays[f"values{at}"], words = pd.factorize(column.fillna(""))
                arrays[f"words{at}"] = np.array(words, dtype=str)
        with writing(self._path(number), overwrite=True) as draft:
            np.savez(draft, **arrays)

    def load(self, number: int) -> pd.DataFrame | None:
        """The chunk, or None if its file is damaged and it must be done again."""
        try:
            with np.load(self._path(number)) as saved:
                columns = {}
                for at, name in enumerate(saved["columns"].tolist()):
                    values = saved[f"values{at}"]
                    columns[name] = (
                        saved[f"words{at}"].astype(object)[values] if f"words{at}" in saved else values
                    )
                return pd.DataFrame(columns)
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None

    def owns(self, path: Path) -> bool:
        """Whether a file is one that this sweep wrote and nobody has changed since."""
        return path.is_file() and _digest(path) in self._manifest["published"]

    def publish(self, path: Path, write: Callable[[Path], object], overwrite: bool = False) -> None:
        """Write a file of results, replacing only what this sweep wrote before."""
        check_outputs(self._folder, [path], overwrite)
        with writing(path, overwrite=True) as draft:
            write(draft)
            self._manifest["published"].append(_digest(draft))
            self._write_manifest()

    def _path(self, number: int) -> Path:
        return self._folder / f"chunk-{number:06}.npz"

    def _write_manifest(self) -> None:
        write_text(self._folder / _MANIFEST, json.dumps(self._manifest, indent=1), overwrite=True)


def check_outputs(folder: Path, paths: Sequence[Path], overwrite: bool) -> None:
    """Refuse, before any work, files that the sweep stored in `folder` could not write or may not replace."""
    manifest = _read_manifest(folder)
    check_free(paths, overwrite or manifest is not None)
    if overwrite or not manifest:
        return
    for path in paths:
        if path.exists() and _digest(path) not in manifest["published"]:
            raise InputError(
                f"{path} is not as the sweep left it. Move or rename it, and run the same command again: "
                f"the rows that are done are kept in {folder}"
            )


def _read_manifest(folder: Path) -> dict[str, Any] | None:
    if not (folder / _MANIFEST).exists():
        return None
    try:
        return {"published": [], **json.loads((folder / _MANIFEST).read_bytes())}
    except (OSError, ValueError, TypeError):
        return {}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
