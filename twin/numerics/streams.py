"""Random numbers: a stream for each replication, site and source. Every policy sees the same ones."""

import zlib

import numpy as np

from .lanes import Array, Mask

# A source's place here is part of its streams' identity.
_SOURCES = ("demand", "lead_time")
_BLOCK = 256
_STRIDE = np.uint64(0x9E3779B97F4A7C15)


class Stream:
    """NumPy's generator, for a source that all lanes draw from at the same moments."""

    def __init__(self, seed: int, source: str, replications: range) -> None:
        # The words of `SeedSequence(seed, spawn_key=(source, replication))`, which are quicker given whole.
        words = [int(seed) >> bit & 0xFFFFFFFF for bit in range(0, max(128, int(seed).bit_length()), 32)]
        keys = np.array([[*words, _SOURCES.index(source), each] for each in replications], dtype=np.uint32)
        self._generators = [np.random.Generator(np.random.PCG64(key)) for key in keys]

    def block(self) -> Array:
        """The next draws, with a column for each replication."""
        generators = self._generators
        block = np.empty((_BLOCK, len(generators)))
        # A few rows at a time are turned into columns within the processor's cache.
        rows = np.empty((64, _BLOCK))
        for first in range(0, len(generators), len(rows)):
            some = generators[first : first + len(rows)]
            for generator, row in zip(some, rows, strict=False):
                generator.random(out=row)
            block[:, first : first + len(some)] = rows[: len(some)].T
        return block


class CountedStream:
    """The SplitMix64 generator, whose nth number needs only n. So each lane can keep a count of its own."""

    def __init__(self, seed: int, source: str, replications: range) -> None:
        key = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(source.encode()),)).generate_state(
            1, np.uint64
        )
        self._states = _scramble(key + _STRIDE * np.array(replications, dtype=np.uint64))

    def block(self) -> Array:
        states = self._states + _STRIDE * np.arange(1, _BLOCK // 8 + 1, dtype=np.uint64)[:, None]
        self._states = states[-1]
        return _uniform(states)

    def next(self, lanes: Mask, policies: int) -> Array:
        """A number for each lane. Only those in `lanes` move on."""
        if self._states.ndim == 1:
            self._states = np.tile(self._states, (policies, 1))
        states = self._states + _STRIDE
        moving = np.broadcast_to(lanes, states.size).reshape(states.shape)
        self._states = states if lanes is True else np.where(moving, states, self._states)
        return _uniform(states).ravel()


class Source:
    """One source's uniform numbers, drawn a block at a time."""

    def __init__(self, stream: Stream | CountedStream, policies: int) -> None:
        self._stream, self._policies = stream, policies
        self.block: Array = np.empty((0, 0))
        self.row = -1

    def next(self) -> Array:
        """One number for each replication."""
        self.row += 1
        if self.row == len(self.block):
            self.block, self.row = self._stream.block(), 0
        return np.asarray(self.block[self.row])

    def to_lanes(self, by_replication: Array) -> Array:
        return by_replication if self._policies == 1 else np.tile(by_replication, self._policies)


def offspring(uniform: Array, number: Array) -> Array:
    """Further uniform numbers that follow from one, so that a lane may use as many as it needs."""
    return _uniform(_scramble(uniform.view(np.uint64)) + _STRIDE * number.astype(np.uint64))


def _uniform(states: Array) -> Array:
    return np.asarray((_scramble(states) >> np.uint64(11)).view(np.int64) * 2.0**-53)


def _scramble(bits: Array) -> Array:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> np.uint64(31)))
