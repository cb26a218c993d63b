"""Which row names the columns."""

from itertools import pairwise
from statistics import median_high

from analysis.reading import names
from analysis.reading.cells import is_blank, is_date, is_value, numeral
from analysis.reading.formats.delimited import Row
from analysis.reading.values.periods import period_starts


def find_header(rows: list[Row]) -> int | None:
    """The position of the header among the first rows that are not empty, or None if there is none."""
    filled = [[cell for cell in cells if cell] for _, cells in rows]
    width = median_high([len(cells) for cells in filled if any(map(is_value, cells))] or map(len, filled))
    best, records = None, 0
    for position, cells in enumerate(filled):
        if _runs_across(cells, filled[position + 1 : position + 2]) and not records:
            return position
        if _is_title(rows[position][1], width):
            continue
        if _could_name_columns(cells):
            if best is None or _outranks(cells, filled[best], filled[best + 1 : position], width):
                best, records = position, 0
            if not any(any(map(is_value, later)) for later in filled[position + 1 :]):
                break
        elif _is_record(cells, width):
            records += 1
            if records > (0 if best is not None and len(filled[best]) >= width else 2):
                break
    return best


def _runs_across(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row is a run of dates, months or day numbers, above a row that is not."""
    if len(cells) < 3 or not below or sum(map(is_date, below[0][:40])) > 1:
        return False
    tail = cells[-60:]
    numbers = [int(cell) for cell in tail if cell.isdecimal() and len(cell) < 10]
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    counted = len(steps) > 5 and steps.count(1) > 0.8 * len(steps) and not is_value(cells[0])
    dated = sum(map(is_date, tail)) >= max(3, len(tail) / 2) or len(period_starts(tail)[0]) >= 3
    return (dated or counted) and len(set(tail)) > len(tail) / 3 and not is_date(below[0][0])


def column_names(header: list[str]) -> list[str]:
    """A distinct name for every column, also where the header has none or repeats one."""
    taken: dict[str, None] = {}
    for position, cell in enumerate(header, 1):
        name = stem = " ".join(cell.split()) or f"unnamed {position}"
        copy = 1
        while name in taken:
            copy += 1
            name = f"{stem} ({copy})"
        taken[name] = None
    return list(taken)


def _is_title(cells: list[str], width: int) -> bool:
    alone = sum(map(bool, cells)) == 1 and bool(cells[0] or width > 2)
    return (alone and width > 1) or cells[0].startswith("# ") or _is_caption(cells)


def _is_caption(cells: list[str]) -> bool:
    return cells[0].endswith(":") and not all(cell.endswith(":") for cell in cells if cell)


def _could_name_columns(cells: list[str]) -> bool:
    if any(map(is_date, cells)):
        return False
    # Products may be named by their numbers, beside a column called Date.
    return not any(map(is_value, cells)) or _is_date_name(cells[0])


def _is_date_name(cell: str) -> bool:
    return names.plain(cell) in names.DATE or "date" in names.words(cell)


def _outranks(later: list[str], earlier: list[str], between: list[list[str]], width: int) -> bool:
    """Whether a row of words is the header, and an earlier one only a title."""
    if min(len(later), width) != min(len(earlier), width):
        return len(later) > len(earlier)
    if is_units(later):
        return False
    later_known, earlier_known = (bool(names.named(row, names.DATE | names.ITEM)) for row in (later, earlier))
    if later_known != earlier_known:
        return later_known
    return later != earlier and not any(any(map(is_value, row)) for row in between)


def is_units(cells: list[str]) -> bool:
    """Whether a row gives only units, such as kg or [days]."""
    return all(is_blank(cell) or cell[0] in "([" or numeral(f"1 {cell}") for cell in cells)


def _is_record(cells: list[str], width: int) -> bool:
    """A row of data, as opposed to a title's pair such as 'Printed, 2024-01-31'."""
    return is_value(cells[0]) or (len(cells) > 2 and len(cells) >= width)
