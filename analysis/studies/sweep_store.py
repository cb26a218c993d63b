"""A sweep's finished chunks on disk, so that it can resume with nothing lost or done twice."""

import hashlib
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from twin.errors import InputError
from twin.files import PathLike, write_text, writing

FORMAT = 1


class SweepStore:
    """A folder with `manifest.json` and a file for each finished chunk, written whole or not at all."""

    def __init__(self, folder: PathLike, fingerprint: str, restart: bool = False) -> None:
        self._folder = Path(folder)
        self._manifest_path = self._folder / "manifest.json"
        self._manifest: dict[str, Any] = {"format": FORMAT, "fingerprint": fingerprint, "published": []}
        found = self._read_manifest()
        if restart or found is None:
            if not restart and self.done():
                raise InputError(
                    f"{folder} holds chunks with no manifest; choose another place, or add --force"
                )
            for number in self.done():
                self._path(number).unlink()
            self._write_manifest()
        elif found.get("format") != FORMAT or found.get("fingerprint") != fingerprint:
            raise InputError(
                f"{folder} holds results of another scenario, grid or release; "
                "choose another place, or add --force to start again"
            )
        else:
            self._manifest = found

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
        with writing(path, overwrite or self.owns(path)) as draft:
            write(draft)
            self._manifest["published"].append(_digest(draft))
            self._write_manifest()

    def _path(self, number: int) -> Path:
        return self._folder / f"chunk-{number:06}.npz"

    def _read_manifest(self) -> dict[str, Any] | None:
        if not self._manifest_path.exists():
            return None
        try:
            return dict(json.loads(self._manifest_path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def _write_manifest(self) -> None:
        write_text(self._manifest_path, json.dumps(self._manifest, indent=1), overwrite=True)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
