"""Random numbers: one stream for each replication and each source of randomness."""

import numpy as np

from .lanes import Array

# A source's place here is part of its streams' identity, so new ones go at the end.
SOURCES = ("demand", "lead_time", "defect_share", "drift")
_BLOCK = 256


class Stream:
    """Uniform numbers for one source. Every policy sees the same ones, replication by replication."""

    def __init__(self, seed: int, source: str, replications: range, policies: int) -> None:
        self._policies = policies
        keys = ((SOURCES.index(source), replication) for replication in replications)
        self._generators = [
            np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)) for key in keys
        ]
        self._block = np.empty((0, len(replications)))
        self._used = 0

    def next(self) -> Array:
        """One number for each replication."""
        if self._used == len(self._block):
            block = np.empty((len(self._generators), _BLOCK))
            for generator, row in zip(self._generators, block, strict=True):
                generator.random(out=row)
            self._block, self._used = np.ascontiguousarray(block.T), 0
        self._used += 1
        return np.asarray(self._block[self._used - 1])

    def to_lanes(self, by_replication: Array) -> Array:
        return by_replication if self._policies == 1 else np.tile(by_replication, self._policies)
