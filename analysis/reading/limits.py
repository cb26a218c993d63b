"""How large a file may be."""

from twin.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_CELLS = 30_000_000
MAX_SHEET_CELLS = 12_000_000

_ADVICE = "export fewer days, products or columns"


def check_bytes(place: str, size: int, limit: int, verb: str = "is") -> None:
    if size > limit:
        raise InputError(
            f"{place} {verb} {size / 1e6:,.0f} MB, over the limit of {limit / 1e6:,.0f} MB; {_ADVICE}"
        )


def check_cells(place: str, cells: int, limit: int = MAX_CELLS) -> None:
    if cells > limit:
        raise InputError(f"{place} spans more than the limit of {limit:,} cells; {_ADVICE}")
