"""Which column of a table with a row a sale holds the quantity, judged by names and by contents."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.cells import is_currency
from analysis.reading.names import named, words
from analysis.reading.sales.ledger import movement
from analysis.reading.table import Table, listed
from analysis.reading.values.numbers import number_columns, read_numbers, units
from twin.errors import InputError

_NOT_SOLD = (
    names.STOCK
    | names.RETURNED
    | names.ADJUSTED
    | names.RECEIVED - {"purchase", "purchased", "bought"}
    | names.vocabulary("per pack customer guest forecast reorder before after cancelled canceled")
)
_LABELS = (
    names.IDENTIFIER | names.CALENDAR | names.DATE | names.ORDER | names.SITE | names.PERSON | names.GROUP
)
_OTHER = names.vocabulary("age rating score size latitude longitude lat lon promo promotion holiday flag")
_SOLD = names.vocabulary("sold dispensed verkauft vendu vendido terjual")
_SECOND_BEST = names.vocabulary("volume weight shipped fulfilled")
_SERIES = ("y", "target")
_SAMPLE = 5000


def quantity_column(table: Table, days: pd.Series, item_column: str, given: str | None) -> str | None:
    """None where each row is one unit."""
    given = table.options.quantity_column or given
    if given is not None:
        return None if names.fold(given) == "none" and not table.find(given) else table.column(given)
    numeric = [column for column in number_columns(table) if column not in (item_column, days.name)]
    likely = named_quantities(table, numeric) or _by_contents(table, days, item_column, numeric)
    if any(not table.cells[column].equals(table.cells[likely[0]]) for column in likely[1:]):
        raise InputError(f"{table.source}: choose the quantity with --quantity-column: {listed(likely)}")
    if likely:
        money = ", which may be money and not units" if words(likely[0]) & names.TAKINGS else ""
        table.note(f"The quantity is '{likely[0]}'{money} (--quantity-column; 'none' counts rows).")
        return likely[0]
    unused = f", and not from {listed(numeric, 6)}" if numeric else ""
    table.note(f"No column looks like a quantity, so each row is one unit{unused} (--quantity-column).")
    return None


def named_quantities(table: Table, numeric: list[str]) -> list[str]:
    sold = [name for name in numeric if names.only(_bare(name), _SOLD) and len(set(table.sample(name))) > 2]
    # A quantity column full of junk must be reported, not passed over in favour of counting rows.
    exact = [column for column in table.columns if names.plain(_bare(column)) in ("quantity", "qty")]
    if found := sold or exact or issue_columns(table, numeric):
        return found
    money = names.MONEY - {"total", "net", "gross"}
    found = named(numeric, names.QUANTITY, money | _NOT_SOLD | {"id", "date"})
    found += [name for name in numeric if names.plain(name) in _SERIES or words(name) == {"unit", "sales"}]
    found = named(found, names.SOLD) or found
    return [name for name in found if not words(name) & _SECOND_BEST] or found


def _bare(name: str) -> str:
    """Without a remark in brackets, unless that says money."""
    return name if words(name) & names.MONEY else re.sub(r"\(.*\)", "", name)


def issue_columns(table: Table, numeric: list[str]) -> list[str]:
    """A ledger's columns of goods out, where it has another for goods in."""
    kinds = {name: movement(name) for name in table.columns if not words(name) & (names.MONEY | _LABELS)}
    if not any(
        kind == "in" and (name in numeric or not table.sample(name, 1)) for name, kind in kinds.items()
    ):
        return []
    issues = [name for name in numeric if kinds.get(name) == "out" and not words(name) & _SECOND_BEST]
    return named(issues, names.QUANTITY) or issues


def _by_contents(table: Table, days: pd.Series, item_column: str, numeric: list[str]) -> list[str]:
    priced = [name for name in numeric if any(map(is_currency, units(table, name)))]
    money = (names.MONEY - {"total", "net"}) | _NOT_SOLD
    hinted = [name for name in named(numeric, names.QUANTITY_HINT, money) if name not in priced]
    takings = named(numeric, names.TAKINGS | names.QUANTITY_HINT, names.PRICE | _NOT_SOLD)
    known = _LABELS | _NOT_SOLD | _OTHER | names.MONEY | names.QUANTITY_HINT | names.ITEM | names.ITEM_HINT
    unknown = [name for name in numeric if not words(name) & known - {"unnamed"} and name not in priced]
    unknown += named(numeric, names.QUANTITY, _LABELS | _NOT_SOLD | names.MONEY)
    unknown = [name for name in unknown if not describes_day(table, days, name)]
    once = not pd.DataFrame({"day": days, "item": table.cells[item_column]}).dropna().duplicated().any()
    if (once and hinted) or ((full := _lists_totals(table, days, item_column, once)) and hinted):
        return hinted
    if full and takings and not unknown:
        return takings

    rows = table.cells.index[:_SAMPLE]
    values = pd.DataFrame({name: _values(table, name, rows) for name in numeric}, index=rows)
    items = table.cells.loc[rows, item_column]
    if factors := [name for name in [*hinted, *unknown] if _multiplies(values, items, name)]:
        return factors[:1]
    weights = named(hinted, names.vocabulary("kg kilo weight demand"))
    if whole := [name for name in hinted if name in weights or _counts(values[name], items)]:
        return whole
    doubtful = [name for name in unknown if once or full or _varies(values[name], items)]
    doubtful += [name for name in takings if full or not _is_price(values[name], items)]
    if doubtful:
        raise InputError(
            f"{table.source}: is the quantity in {listed(doubtful)}? "
            "Name it with --quantity-column, or give --quantity-column none to count rows"
        )
    return []


def describes_day(table: Table, days: pd.Series, column: str) -> bool:
    """Whether a column is the same on all the rows of each day, as the weather is."""
    cells, some = table.cells[column].iloc[:_SAMPLE], days.iloc[:_SAMPLE]
    return bool(
        some.duplicated().sum() > 5 and (cells.groupby(some).nunique() <= 1).all() and cells.nunique() > 1
    )


def _lists_totals(table: Table, days: pd.Series, item_column: str, once: bool) -> bool:
    """Whether most items have one row on most days, perhaps in each shop. Such rows are not single sales."""
    pairs = pd.DataFrame({"day": days, "item": table.cells[item_column]}).dropna()
    grid = pairs["day"].nunique() * pairs["item"].nunique()
    if pairs["day"].nunique() < 5:
        return False
    if once:
        return len(pairs) > grid / 2
    keys = (
        table.cells.loc[pairs.index, name] for name in table.columns if name not in (days.name, item_column)
    )
    return any(
        len(pairs) > grid * key.nunique() / 2 and not pairs.assign(key=key).duplicated().any() for key in keys
    )


def _values(table: Table, column: str, rows: pd.Index) -> pd.Series:
    try:
        return read_numbers(table.quiet().head(len(rows)), column)
    except InputError:
        return pd.Series(np.nan, index=rows)


def _multiplies(values: pd.DataFrame, items: pd.Series, name: str) -> bool:
    """Whether a column times a price gives a total. Of the two factors, the price varies less for an item."""
    spread = values.groupby(items).nunique().mean()
    return any(
        spread[name] > spread[price]
        and np.isclose(values[name] * values[price], values[total], 0.01).mean() > 0.8
        for price, total in permutations(values.columns.drop(name)[:12], 2)
    )


def _counts(values: pd.Series, items: pd.Series) -> bool:
    """Whole numbers, unless they are large and fixed for an item, as prices in yen are."""
    values = values.dropna()
    priced = len(values) >= 10 and values.abs().min() >= 20 and _steady(values, items)
    return bool((values % 1 == 0).all()) and not priced


def _steady(values: pd.Series, items: pd.Series) -> bool:
    sizes = values.groupby(items).agg(["nunique", "count"])
    return bool((sizes["nunique"] <= np.maximum(3, 0.3 * sizes["count"])).mean() > 0.5)


def _is_price(values: pd.Series, items: pd.Series) -> bool:
    """Whether each row's amount could be the price of one unit, and not of two or three."""
    paid = values[values > 0]
    times = paid / paid.groupby(items).transform("min")
    return _steady(values, items) and not ((times > 1.5) & np.isclose(times, times.round())).mean() > 0.05


def _varies(values: pd.Series, items: pd.Series) -> bool:
    """Whether a column could be a quantity: it is no serial number, no flag, and no price of the item."""
    values = values.dropna()
    if values.empty or (len(values) > 20 and values.is_monotonic_increasing and values.nunique() > 10):
        return False
    if (values % 1 == 0).all() and values.max() <= 1:
        return False
    small = (values % 1 == 0).all() and values.median() <= 12
    return bool(small or (values.groupby(items).nunique() > 1).any())
