"""Where in a sales table the products are: each in a column of its own, or in some of the rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.cells import CLOCK, WEEKDAYS, is_date, is_error
from analysis.reading.names import fold, named, words
from analysis.reading.sales.ledger import is_movement_column, movement
from analysis.reading.sales.quantity import describes_day, issue_columns, named_quantities, quantity_column
from analysis.reading.table import Table, count, listed
from analysis.reading.values.numbers import number_columns
from twin.errors import InputError, suggestion

_WHEN = names.CALENDAR | names.DATE
_NOT_SALES = names.IDENTIFIER | _WHEN | names.ORDER | names.SITE | names.PERSON
_CONDITIONS = names.vocabulary(
    "holiday holidays promo promotion onpromotion temp temperature temperatur humid humidity prec",
    "precipitation rainfall weather flag feiertag ferien wetter cpi unemployment forecast",
)
_ROLES = names.STOCK | names.RECEIVED | names.RETURNED | names.ADJUSTED | names.MONEY
_NOT_PRODUCTS = (
    _NOT_SALES
    | _ROLES
    | names.SUMMARY
    | names.GROUP
    | names.vocabulary("in closed open rain wind snow sun min max")
)
_ITEM_PHRASES = ("uniqueid", "seriesid", "stockcode", "sanpham")
_OF_ITEMS = names.ITEM | names.ITEM_HINT | names.CODE | names.GROUP | names.FILLERS


@dataclass(frozen=True, eq=False)
class Product:
    """`quantity` is None where each row is one unit; `rows` is None where all rows count."""

    name: str
    quantity: str | None
    rows: np.ndarray | None = None
    item_column: str | None = None


def find_product(table: Table, days: pd.Series, column: str | None, item: str | None) -> Product:
    options = table.options
    if options.layout in ("daily", "orders") and (item is None or table.find(item)):
        return _in_column(table, days, column or item or _only_column(table, days))
    if item is not None:
        if not (column or options.item_column) and table.find(item) and not item_columns(table):
            return _in_column(table, days, item)
        return _in_rows(table, days, item, column)
    if column is not None:
        if table.find(column) is None and _rows_by_column(table, column, item_columns(table)):
            return _in_rows(table, days, column, None)
        return _in_column(table, days, column)
    if items := _listing_column(table, days):
        return _in_rows(table, days, only_item(table.rows(days.notna()), items), None)
    return _in_column(table, days, options.quantity_column or _only_column(table, days))


def find_products(table: Table, days: pd.Series, column: str | None) -> list[Product]:
    """Every product. `column` is the quantity or, where each product has a column, the only one wanted."""
    items = None if table.options.layout in ("daily", "orders") else _listing_column(table, days)
    if items:
        table.note(f"The products are in '{items}' (--item-column).")
        quantity = quantity_column(table, days, items, column)
        return [Product(name, quantity, rows, items) for name, rows in item_rows(table, items).items()]
    if column := column or table.options.quantity_column:
        return [_in_column(table, days, column)]
    columns = product_columns(table, days)
    if others := [name for name in number_columns(table) if name not in (*columns, days.name)]:
        table.note(f"Not taken for products: {listed(others, 12)} (--column).")
    _note_sum(table, days, "Each column")
    return [Product(name, name) for name in columns]


def item_rows(table: Table, column: str) -> dict[str, np.ndarray]:
    """The positions of each item's rows, under its commonest spelling."""
    codes, cells = pd.factorize(table.cells[column].to_numpy())
    groups, _ = pd.factorize(np.array([_code(cell) for cell in cells], dtype=object))
    spelling = {groups[at]: cells[at] for at in np.argsort(np.bincount(codes), kind="stable")}
    order = np.argsort(groups[codes], kind="stable")
    found = np.split(order, np.cumsum(np.bincount(groups[codes]))[:-1])
    rows = {}
    for group, positions in enumerate(found):
        name = spelling[group]
        if name and not names.is_total(name) and not is_error(name):
            rows[name] = positions
        else:
            table.note_left_out(table.cells.index[positions], f"rows with no product in '{column}'", column)
    return rows


def _in_column(table: Table, days: pd.Series, name: str) -> Product:
    column = table.column(name)
    _note_sum(table, days, f"'{column}'", column)
    return Product(column, column)


def _note_sum(table: Table, days: pd.Series, what: str, column: str | None = None) -> None:
    keys = [name for name in item_columns(table) or _key_columns(table, days) if name != column]
    if keys and len(kinds := list(table.cells[keys[0]].unique())) > 1:
        table.note(
            f"{what} is added up over everything in '{keys[0]}': {listed(kinds, 4)} (--item picks one)."
        )


def product_columns(table: Table, days: pd.Series) -> list[str]:
    """The columns of numbers that are not about time, money, stock or the weather."""
    numeric = [column for column in number_columns(table) if column != days.name]
    if not numeric:
        raise InputError(f"{table.source}: no column of numbers; if each row is a sale, give --item")
    stems = [stem(name) for name in numeric if not words(name) & _ROLES]

    def is_product(name: str) -> bool:
        if words(name) & (_CONDITIONS | names.PRICE) or (words(name) & _ROLES and stem(name) in stems):
            return False
        numbered = re.search(r"\d", name) and not name.startswith("unnamed")
        described = names.only(name, _NOT_PRODUCTS, _CONDITIONS | {"dur", "h"}) or words(name) & {
            "id",
            "mean",
        }
        return bool(numbered or not described or movement(name) == "out")

    likely = [name for name in numeric if is_product(name)]
    return likely or [name for name in numeric if not words(name) & _NOT_SALES] or numeric


def stem(name: str) -> str:
    """What is left of 'Rolls sold' or 'Rolls left' without the role."""
    own = words(name) - _ROLES - names.SOLD - names.FILLERS
    return " ".join([*sorted(own), *re.findall(r"\d+", name)])


def _only_column(table: Table, days: pd.Series) -> str:
    likely = product_columns(table, days)
    likely = [name for name in issue_columns(table, number_columns(table)) if not stem(name)] or likely
    if len(likely) > 1:
        raise InputError(f"{table.source}: choose the product with --column: {listed(likely)}")
    table.note(f"'{likely[0]}' is the only column that looks like sales (--column).")
    return likely[0]


def only_item(table: Table, column: str) -> str:
    items = [item for item in table.cells[column].value_counts().index if item]
    if len({fold(item) for item in items}) != 1:
        raise InputError(f"{table.source}: choose the product in '{column}' with --item: {listed(items)}")
    return str(items[0])


def item_columns(table: Table) -> list[str]:
    """Columns named as items: names before codes, and both before categories."""
    if table.options.item_column:
        return [table.column(table.options.item_column)]
    called = named(table.columns, names.ITEM, names.QUANTITY | names.MONEY)
    called += [name for name in table.columns if names.squeezed(name) in _ITEM_PHRASES]
    numeric = number_columns(table, called)
    # Product 1, Product 2 and so on are a column a product.
    found = [
        name
        for name in called
        if table.sample(name, 1) and (name not in numeric or (_is_plain(name) and not re.search(r"\d", name)))
    ]
    return sorted(
        found,
        key=lambda name: (
            _is_group(name),
            not _is_plain(name),
            name in numeric or bool(words(name) & names.CODE),
        ),
    )


def _is_plain(column: str) -> bool:
    return words(column) <= _OF_ITEMS | names.IDENTIFIER or names.squeezed(column) in _ITEM_PHRASES


def _is_group(column: str) -> bool:
    return bool(words(column) & names.GROUP) and not {"line", "item"} <= words(column)


def _listing_column(table: Table, days: pd.Series) -> str | None:
    """The column that names each row's product, where the user has not said what to read."""
    items, numeric = item_columns(table), number_columns(table)
    repeats = days.dropna().duplicated().any()
    if not (table.options.item_column or repeats):
        items = [name for name in items if name not in numeric]
    if items or not (repeats or table.options.layout == "till"):
        return items[0] if items else None
    keys = _key_columns(table, days) or [
        name for name in numeric if names.only(name, names.GROUP, names.CODE)
    ]
    measures = [
        name for name in numeric if not words(name) & (_NOT_SALES | _ROLES | _CONDITIONS) and name not in keys
    ]
    measures = [name for name in measures if len(measures) > 30 or not describes_day(table, days, name)]
    if len(measures) > 1 and table.options.layout != "till" and not named_quantities(table, measures):
        return None
    found = [
        name
        for name in label_columns(table, days)
        if not words(name) & (_NOT_SALES - names.CODE - {"unnamed"})
    ]
    found = [name for name in found if not is_movement_column(table, name)]
    found.sort(key=lambda name: (bool(words(name) & names.CODE), -_variety(table, name)))
    found = named(found, names.ITEM_HINT) or keys or [name for name in found if not words(name) & names.CODE]
    return found[0] if found else None


def _variety(table: Table, column: str) -> int:
    """How many distinct cells there are, unless nearly all differ, as serial numbers and remarks do."""
    distinct = table.cells[column].nunique()
    return 0 if distinct > max(0.8 * len(table.cells), 20) else distinct


def _key_columns(table: Table, days: pd.Series) -> list[str]:
    """Columns whose few values each come once a day, as the products of a table of daily totals do."""
    if len(days) < 6 or not days.dropna().duplicated().any():
        return []
    unlike = (
        _WHEN | names.ORDER | names.SITE | names.PERSON | names.MONEY | names.QUANTITY | names.QUANTITY_HINT
    )
    return [
        name
        for name in table.columns
        if not words(name) & (unlike | _ROLES - {"stock"} | _CONDITIONS)
        and not movement(name)
        and 1 < (kinds := table.cells[name].nunique()) <= len(days) / 3
        and len(days) > kinds * days.nunique() / 3
        and not pd.DataFrame({"day": days, "key": table.cells[name]}).dropna().duplicated().any()
        and not is_movement_column(table, name)
    ]


def label_columns(table: Table, days: pd.Series | None) -> list[str]:
    """Columns of text, but for dates, times and people's details."""

    def is_label(cell: str) -> bool:
        return not ("@" in cell or is_date(cell) or CLOCK.match(cell) or names.plain(cell) in WEEKDAYS)

    others = {
        *number_columns(table),
        None if days is None else days.name,
        *named(table.columns, names.PERSON),
    }
    return [
        name for name in table.columns if name not in others and any(map(is_label, table.sample(name, 8)))
    ]


def _code(cell: str) -> str:
    """A name as it is compared. A data frame with gaps writes the code 10001 as 10001.0."""
    return cell[:-2] if cell.endswith(".0") and cell[:-2].isdigit() else fold(cell)


def _unpadded(cell: str) -> str:
    return code.lstrip("0") if (code := _code(cell)).isdigit() and code.strip("0") else code


def _rows_by_column(table: Table, item: str, columns: list[str]) -> dict[str, pd.Series]:
    def matching(form: Callable[[str], str]) -> dict[str, pd.Series]:
        wanted = form(item)
        found = {name: table.matches(name, lambda cell: form(cell) == wanted) for name in columns}
        return {name: rows for name, rows in found.items() if rows.any()}

    # A spreadsheet drops the zeros before a code, and a Turkish İ has no plain lower case.
    return matching(_code) or matching(_unpadded if item.isdigit() else lambda cell: _code(_dotless(cell)))


def _dotless(cell: str) -> str:
    return cell.replace("İ", "i").replace("ı", "i")


def _in_rows(table: Table, days: pd.Series, item: str, quantity: str | None) -> Product:
    name, column, rows = locate(table, days, item)
    return Product(name, quantity_column(table, days, column, quantity), rows, column)


def locate(table: Table, days: pd.Series | None, item: str) -> tuple[str, str, np.ndarray]:
    """An item's commonest spelling, its column, and the positions of its rows."""
    columns = item_columns(table)
    found = _rows_by_column(table, item, columns)
    if not found and not table.options.item_column:
        others = [name for name in _other_columns(table, days, bool(columns)) if name not in columns]
        found = _rows_by_column(table, item, others)
        columns = columns or named(others, names.ITEM_HINT | names.GROUP) or others
    if not found:
        known = [cell for name in columns for cell in table.cells[name].value_counts().index[:3000] if cell]
        advice = suggestion(item, known) or "; if each product has a column, give --column"
        raise InputError(f"{table.source}: no item '{item}'{advice}{table.encoding_hint(item)}")
    (column, rows), *rivals = found.items()
    if any(_is_group(name) == _is_group(column) and not rows.equals(other) for name, other in rivals):
        raise InputError(f"{table.source}: '{item}' is in {listed(list(found))}; choose with --item-column")
    spellings = list(table.cells.loc[rows, column].value_counts().index)
    table.note(f"{count(int(rows.sum()), 'row')} with {listed(spellings, 4)} in '{column}' (--item-column).")
    _note_namesakes(table, column, item)
    return spellings[0], column, np.flatnonzero(rows)


def _other_columns(table: Table, days: pd.Series | None, has_items: bool) -> list[str]:
    """Where else an item may be named: in any text, or among numbers that could be codes."""
    unlike = _WHEN | names.ORDER | names.PERSON | names.MONEY | names.QUANTITY | names.QUANTITY_HINT | _ROLES
    numeric = [name for name in number_columns(table) if not words(name) & (unlike - {"stock"})]
    keys = [] if days is None else _key_columns(table, days)
    codes = [name for name in numeric if name in keys or words(name) & (_OF_ITEMS - names.FILLERS)]
    codes = [name for name in codes if not words(name) & names.SITE]
    long_codes = [
        name for name in numeric if all(len(cell) > 3 and cell.isdigit() for cell in table.sample(name))
    ]
    sites = [] if has_items or codes else named(numeric, names.SITE)
    return list(dict.fromkeys([*label_columns(table, days), *codes, *long_codes, *sites]))


def _note_namesakes(table: Table, column: str, item: str) -> None:
    """Variants of the product, baskets that list it and broken cells are not counted: say so."""
    cells = table.cells[column].unique()[:50_000]
    if broken := [cell for cell in cells if is_error(cell)]:
        lines = table.cells.index[table.cells[column].isin(broken)]
        table.reject(lines, column, f"is an error, and may stand for '{item}'")
    wanted = names.plain(item)
    if not wanted or wanted.isdigit():
        return
    part = re.compile(rf"(?<![^\W\d]){re.escape(wanted)}(?!\w)")
    if others := [
        cell
        for cell in cells
        if part.search(names.plain(cell)) and _code(_dotless(cell)) != _code(_dotless(item))
    ]:
        table.note(f"Not counted, though they have '{item}' in them: {listed(others, 4)}.")
