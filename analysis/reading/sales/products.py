"""Where in a sales table the product is: in a column of its own, or in some of the rows."""

import re
from dataclasses import dataclass

import pandas as pd

from analysis.reading import names
from analysis.reading.names import fold, named
from analysis.reading.table import Table, count, listed
from analysis.reading.values.cells import is_currency, numeral
from analysis.reading.values.numbers import number_columns, units
from twin.errors import InputError, suggestion

_NOT_SALES = names.IDENTIFIER | names.CALENDAR | names.DATE | names.ORDER
_NOT_SOLD = names.vocabulary("stock inventory hand remaining returned refunded waste per pack customer guest")
_NOT_QUANTITIES = _NOT_SALES | _NOT_SOLD | names.MONEY
_NOT_ITEMS = names.QUANTITY | names.MONEY


@dataclass(frozen=True, eq=False)
class Product:
    """`quantity` is None where each row is one unit; `item_column` is None where all rows count."""

    name: str
    quantity: str | None
    rows: pd.Series
    item_column: str | None = None


def find_product(table: Table, days: pd.Series, column: str | None, item: str | None) -> Product:
    options = table.options
    if options.layout in ("daily", "orders") and (item is None or table.find(item)):
        return _in_column(table, column or item or _only_column(table, days))
    if item is not None:
        if not (column or options.item_column) and table.find(item) and not _item_columns(table):
            return _in_column(table, item)
        return _in_rows(table, days, item, column)
    if column is not None:
        if table.find(column) is None and _rows_by_column(table, column, _item_columns(table)):
            return _in_rows(table, days, column, None)
        return _in_column(table, column)
    items = _item_columns(table)
    if not (options.item_column or days.dropna().duplicated().any()):
        items = [name for name in items if name not in number_columns(table)]
    if items := items or _unnamed_item_columns(table, days):
        return _in_rows(table, days, _only_item(table, days, items[0]), None)
    return _in_column(table, options.quantity_column or _only_column(table, days))


def _in_column(table: Table, name: str) -> Product:
    column = table.column(name)
    for items in _item_columns(table)[:1]:
        table.note(f"'{column}' is added up over everything in '{items}' (--item picks one).")
    return Product(column, column, pd.Series(True, index=table.cells.index))


def _only_column(table: Table, days: pd.Series) -> str:
    numeric = [column for column in number_columns(table) if column != days.name]
    likely = [column for column in numeric if not names.words(column) & _NOT_SALES]
    likely = [column for column in numeric if column in likely + named(numeric, names.QUANTITY)] or numeric
    if not likely:
        raise InputError(f"{table.source}: no column of numbers; if each row is a sale, give --item")
    if len(likely) > 1:
        raise InputError(f"{table.source}: choose the product with --column: {listed(likely)}")
    table.note(f"'{likely[0]}' is the only column that looks like sales (--column).")
    return likely[0]


def _only_item(table: Table, days: pd.Series, column: str) -> str:
    cells = table.cells.loc[days.notna(), column]
    items = [item for item in cells.value_counts().index if item]
    if len({fold(item) for item in items}) != 1:
        raise InputError(f"{table.source}: choose the product in '{column}' with --item: {listed(items)}")
    return str(items[0])


def _item_columns(table: Table) -> list[str]:
    """Columns named as items: names before codes, and both before categories."""
    if table.options.item_column:
        return [table.column(table.options.item_column)]
    numeric = number_columns(table)
    found = [
        column
        for column in named(table.columns, names.ITEM, _NOT_ITEMS)
        if column not in numeric or names.words(column) <= names.ITEM | names.IDENTIFIER
    ]
    # Product 1, Product 2 and so on are a column a product.
    found = [column for column in found if not (column in numeric and re.search(r"\d", column))]
    return sorted(found, key=lambda column: (_is_group(column), column in numeric))


def _is_group(column: str) -> bool:
    return bool(names.words(column) & {"category", "type", "group", "line", "family"})


def _unnamed_item_columns(table: Table, days: pd.Series) -> list[str]:
    if not (days.dropna().duplicated().any() or table.options.layout == "till"):
        return []
    numeric = number_columns(table)
    text = [column for column in _text_columns(table, days) if not names.words(column) & _NOT_SALES]
    if len([column for column in numeric if not names.words(column) & (_NOT_SALES | names.MONEY)]) > 1:
        return text if table.options.layout == "till" else []
    return named(text, names.ITEM_HINT) or text


def _text_columns(table: Table, days: pd.Series) -> list[str]:
    others = {*number_columns(table), days.name}
    return [column for column in table.columns if column not in others and table.sample(column, 1)]


def _rows_by_column(table: Table, item: str, columns: list[str]) -> dict[str, pd.Series]:
    wanted = fold(item)
    found = {column: table.matches(column, lambda cell: fold(cell) == wanted) for column in columns}
    return {column: rows for column, rows in found.items() if rows.any()}


def _in_rows(table: Table, days: pd.Series, item: str, quantity: str | None) -> Product:
    column, rows = _locate(table, days, item)
    spellings = list(table.cells.loc[rows, column].value_counts().index)
    table.note(f"{count(int(rows.sum()), 'row')} with {listed(spellings, 4)} in '{column}' (--item-column).")
    _note_namesakes(table, column, item)
    return Product(spellings[0], _quantity_column(table, days, column, quantity), rows, column)


def _locate(table: Table, days: pd.Series, item: str) -> tuple[str, pd.Series]:
    columns = _item_columns(table)
    found = _rows_by_column(table, item, columns)
    if not found and not table.options.item_column:
        others = [*_text_columns(table, days), *named(table.columns, names.ITEM_HINT)]
        found = _rows_by_column(table, item, [column for column in others if column not in columns])
        columns = columns or named(others, names.ITEM_HINT) or others
    if not found:
        known = [
            cell for column in columns for cell in table.cells[column].value_counts().index[:3000] if cell
        ]
        advice = suggestion(item, known) or "; if each product has a column, give --column"
        raise InputError(f"{table.source}: no item '{item}'{advice}{table.encoding_hint(item)}")
    (column, rows), *rivals = found.items()
    if any(_is_group(name) == _is_group(column) and not rows.equals(other) for name, other in rivals):
        raise InputError(f"{table.source}: '{item}' is in {listed(list(found))}; choose with --item-column")
    return column, rows


def _note_namesakes(table: Table, column: str, item: str) -> None:
    """Variants of the product, and baskets that list it, are not counted, which the user should know."""
    wanted = names.plain(item)
    if not wanted or wanted.isdigit():
        return
    part = re.compile(rf"(?<![^\W\d]){re.escape(wanted)}(?!\w)")
    cells = table.cells[column].unique()[:50_000]
    if others := [cell for cell in cells if part.search(names.plain(cell)) and fold(cell) != fold(item)]:
        table.note(f"Not counted, though they have '{item}' in them: {listed(others, 4)}.")


def _quantity_column(table: Table, days: pd.Series, item_column: str, given: str | None) -> str | None:
    given = table.options.quantity_column or given
    if given is not None:
        return None if fold(given) == "none" and not table.find(given) else table.column(given)
    numeric = [column for column in number_columns(table) if column not in (item_column, days.name)]
    likely = _named_quantities(table, numeric) or _hinted_quantities(table, days, item_column, numeric)
    if len(likely) > 1:
        raise InputError(f"{table.source}: choose the quantity with --quantity-column: {listed(likely)}")
    if likely:
        table.note(f"The quantity is '{likely[0]}' (--quantity-column; 'none' counts rows).")
        return likely[0]
    unused = f", and not from {listed(numeric, 6)}" if numeric else ""
    table.note(f"No column looks like a quantity, so each row is one unit{unused} (--quantity-column).")
    return None


def _named_quantities(table: Table, numeric: list[str]) -> list[str]:
    # A quantity column full of junk must be reported, not passed over in favour of counting rows.
    exact = [column for column in table.columns if names.plain(column) in ("quantity", "qty")]
    money = names.MONEY - {"total", "net", "gross"}
    return exact or named(numeric, names.QUANTITY, money | _NOT_SOLD | {"id", "date"})


def _hinted_quantities(table: Table, days: pd.Series, item_column: str, numeric: list[str]) -> list[str]:
    """'Amount' and 'Sales' may be money. They are quantities if whole, or if each item has one row a day."""
    numeric = [column for column in numeric if not any(map(is_currency, units(table, column)))]
    hinted = named(numeric, names.QUANTITY_HINT, (names.MONEY - {"total", "net"}) | _NOT_SOLD)
    if one_row_a_day(table, days, item_column):
        unknown = [column for column in numeric if not names.words(column) & _NOT_QUANTITIES]
        if unknown and not hinted:
            raise InputError(
                f"{table.source}: is the quantity in {listed(unknown)}? "
                "Name it with --quantity-column, or give --quantity-column none to count rows"
            )
        return hinted
    weights = named(hinted, names.vocabulary("kg kilo weight demand"))
    return [column for column in hinted if column in weights or _is_whole(table.sample(column))]


def one_row_a_day(table: Table, days: pd.Series, item_column: str) -> bool:
    """Whether this is a daily table in long form, and not a list of sales."""
    pairs = pd.DataFrame({"day": days, "item": table.cells[item_column]}).dropna()
    return not pairs.duplicated().any()


def _is_whole(sample: list[str]) -> bool:
    numerals = [found for cell in sample if (found := numeral(cell))]
    return all(any(value.is_integer() for value in found.values.values()) for found in numerals)
