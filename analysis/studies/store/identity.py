"""What a sweep was asked to do, in plain values, so that no change to a class strands stored work."""

import hashlib
import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from twin import Scenario

_USUAL = {"on": "twin", "optimize": False, "bounds": {}}


@dataclass(frozen=True)
class Identity:
    """The scenario's TOML document, the rows, and those options that the user gave.

    `original` is the document as its file has it, before any change.
    """

    document: dict[str, Any]
    rows: pd.DataFrame
    options: dict[str, Any]
    original: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario, rows: pd.DataFrame, options: Mapping[str, Any]) -> "Identity":
        """`options` are plain values. One that is None is left out, so adding an option changes nothing."""
        given = {name: value for name, value in options.items() if value not in (None, _USUAL.get(name))}
        return cls(tomllib.loads(scenario.to_toml()), rows, given, tomllib.loads(scenario.original.to_toml()))

    @property
    def fingerprint(self) -> str:
        described = [self.document, list(self.rows.columns), self.options]
        return self.digest(json.dumps(described, sort_keys=True, default=str))

    def digest(self, described: str) -> str:
        """A hash of some text and the rows."""
        hashed = pd.util.hash_pandas_object(self.rows).to_numpy().tobytes()
        return hashlib.sha256(described.encode() + hashed).hexdigest()
