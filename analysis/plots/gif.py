"""Writes a GIF a frame at a time. Pillow's own writer holds every frame until the last."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

Pixels = NDArray[np.uint8]
_UNCHANGED, _EXACT = 127, 40


def write_gif(file: BinaryIO, frames: Iterable[tuple[Pixels, int]], samples: list[Pixels]) -> None:
    """Each frame is RGB, with its milliseconds. The colours are chosen from `samples`."""
    colours = _palette(Image.fromarray(np.vstack(samples)))
    nearest = np.full(2**24, _UNCHANGED, np.uint8)
    before = None
    for pixels, milliseconds in frames:
        codes = pixels.astype(np.int32) @ np.array([2**16, 2**8, 1], np.int32)
        # Pillow's own matching is rough enough to turn a white page grey.
        new = np.unique(codes[nearest[codes] == _UNCHANGED])
        channels = np.stack([new >> 16, new >> 8 & 255, new & 255], axis=-1)
        nearest[new] = np.square(channels[:, None] - colours).sum(axis=-1).argmin(axis=-1)
        now = nearest[codes]
        image = Image.fromarray(now if before is None else np.where(now == before, _UNCHANGED, now))
        image.putpalette(np.resize(colours, (_UNCHANGED + 1, 3)).astype(np.uint8).tobytes())
        if before is None:
            file.writelines(GifImagePlugin.getheader(image, info={"loop": 0, "optimize": False})[0])
        chunks = GifImagePlugin.getdata(image, duration=milliseconds, transparency=_UNCHANGED, disposal=1)
        file.writelines(chunks)
        before = now
    file.write(b";")


def _palette(sample: Image.Image) -> NDArray[np.int64]:
    """The commonest colours as they are, for flat areas, and a spread of others for the edges."""
    commonest = sorted(sample.getcolors(2**24) or [], reverse=True)[:_EXACT]
    spread = sample.quantize(_UNCHANGED - _EXACT, Image.Quantize.MAXCOVERAGE).getpalette() or []
    return np.vstack([np.array([colour for _, colour in commonest]), np.reshape(spread, (-1, 3))])[
        :_UNCHANGED
    ]
