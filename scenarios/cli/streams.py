"""Standard output and error, made safe for pipes, so that no reader can cost the user a file."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

# Lines for standard error that must follow what is being held back.
_afterwards: list[list[str]] = []


class _Forgiving(io.FileIO):
    """A pipe whose reader has gone, as `head` does, takes whatever is left in silence."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)
        except OSError:
            # A full disk is reported once, and not again by the flush at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            raise


def prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "utf-8"))
        elif stream.isatty():
            # A product's name may hold letters that the terminal's code page lacks.
            stream.reconfigure(errors="replace")
        elif stream is getattr(sys, f"__{name}__"):
            pipe = io.BufferedWriter(_Forgiving(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, "replace", line_buffering=True))


@contextmanager
def printing_last() -> Iterator[None]:
    """Hold back what goes to a pipe or a file until the block has ended, and so has written its own files."""
    real = sys.stdout
    if real.isatty() or not hasattr(real, "buffer"):
        yield
        return
    held = io.BytesIO()
    text = io.TextIOWrapper(held, real.encoding, "replace")
    _afterwards.append([])
    try:
        with redirect_stdout(text):
            yield
    finally:
        lines = _afterwards.pop()
        text.flush()
        real.flush()
        real.buffer.write(held.getvalue())
        real.flush()
        sys.stderr.writelines(lines)


def tell_afterwards(line: str) -> None:
    """Write to standard error, after any results that are held back."""
    if _afterwards:
        _afterwards[-1].append(line + "\n")
    else:
        print(line, file=sys.stderr)
