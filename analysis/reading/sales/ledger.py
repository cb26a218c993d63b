"""Stock ledgers: which rows are sales, among receipts, returns and corrections."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.cells import numeral
from analysis.reading.table import Table, listed
from analysis.reading.values.numbers import number_columns, read_numbers
from twin.errors import InputError

_MOVEMENT = names.vocabulary(
    "movement direction flow bewegung bewegungsart buchungsart richtung mouvement sens movimiento movimento",
    "mutatie mutasi hareket движение",
)
_TYPE = _MOVEMENT | names.vocabulary("type kind event reason typ art tipo operation операция 类型 区分")
# These mean a movement only when they stand alone, unlike in 'Dine in' and 'Take out'.
_OUT = names.vocabulary("out o aus uit ut invoice shipment shipped")
_DELIVERY = names.vocabulary("delivery delivered lieferung")
_IN = _DELIVERY | names.vocabulary("in i ein inn")
_BESIDE = names.vocabulary("stock total")
_SUPPLIER = names.vocabulary("supplier vendor lieferant fournisseur proveedor")
_MEASURES = (
    names.QUANTITY | names.QUANTITY_HINT,
    names.MONEY,
    names.STOCK,
    names.vocabulary("forecast budget"),
)
_MOST_KINDS = 20


@dataclass(frozen=True, eq=False)
class Movements:
    """By row: whether it is a sale or a return. A sale's quantity times `sign` is what was sold."""

    sold: np.ndarray
    returned: np.ndarray
    sign: float = 1.0


def movement(label: str) -> str | None:
    """What a cell or a column's name calls a movement: "out", "in", "return" or "other"."""
    words = names.words(label)
    if names.squeezed(label) in ("instock", "outofstock", "soldout"):
        return None
    if words & names.RETURNED:
        return "other" if words & (names.RECEIVED | _SUPPLIER) else "return"
    if words & names.ADJUSTED:
        return "other"
    if words & names.SOLD or names.only(label, _OUT, _BESIDE) or label == "-":
        return "out"
    if words & names.RECEIVED or names.only(label, _IN, _BESIDE) or label == "+":
        return "in"
    return None


def is_movement_column(table: Table, column: str) -> bool:
    given = table.options.movement_column
    if given:
        return table.find(given) == column
    return bool(names.words(column) & _MOVEMENT) or _is_ledger(column, _kinds(table, column))


def find_movements(table: Table, taken: list[str | None], quantity: str | None) -> Movements | None:
    """None where every row is a sale. `taken` are the columns of dates and items."""
    given = table.options.movement_column
    if given and names.fold(given) == "none" and not table.find(given):
        return None
    chosen = {table.find(name) for name, _, _ in (each.partition("=") for each in table.options.where)}
    columns = [table.column(given)] if given else table.columns
    columns = [name for name in columns if name not in (*taken, quantity, *chosen)]
    for column in columns:
        kinds = _kinds(table, column)
        if _is_ledger(column, kinds):
            return _by_kind(table, column, kinds, quantity)
    if quantity and _mostly_negative(table, quantity):
        table.note(
            f"Much of '{quantity}' is negative, as in a stock ledger: those rows are the sales, and the "
            "others are left out (--movement-column none)."
        )
        sold = ~table.matches(quantity, lambda cell: _rough_value(cell) > 0).to_numpy()
        return Movements(sold, np.zeros_like(sold), -1.0)
    for column in columns:
        kinds = _kinds(table, column)
        if len(kinds) > 1 and (given or _may_be_unlike(column, kinds) or _balances(table, column, quantity)):
            raise _question(table, column, list(kinds))
    return None


def _kinds(table: Table, column: str) -> dict[str, str | None]:
    """The movement of each distinct cell, the commonest first, in a column that has few."""
    if (
        len(set(table.sample(column))) > _MOST_KINDS
        or len(cells := table.cells[column].value_counts()) > _MOST_KINDS
    ):
        return {}
    # Remarks such as 'Sale' on a few days, and payment by 'Transfer', are no movements.
    if cells.get("", 0) > len(table.cells) / 5 or names.words(column) & names.MONEY:
        return {}
    kinds = {cell: movement(cell) for cell in cells.index if cell}
    if "-" in kinds and "+" not in kinds:
        kinds["-"] = None
    # Beside returns alone, the commonest label is a sale, even if it is the customer's 'Purchase'.
    if names.words(column) & _TYPE and list(kinds.values())[1:] == ["return"]:
        kinds[next(iter(kinds))] = "out"
    return kinds


def _is_ledger(column: str, kinds: dict[str, str | None]) -> bool:
    found = list(kinds.values())
    if names.words(column) & {"status", "state"} or found.count(None) > len(found) / 2:
        return "out" in found and "in" in found and None not in found
    others = {"in", "return", "other"} if names.words(column) & _TYPE else {"in", "return"}
    return "out" in found and bool(others & set(found))


def _may_be_unlike(column: str, kinds: dict[str, str | None]) -> bool:
    """Whether the name or the labels suggest that rows of these kinds must not be added up."""
    measures = sum(any(names.only(label, words) for label in kinds) for words in _MEASURES)
    coded = "out" in kinds.values() or all(len(label.lstrip("+-")) == 1 for label in kinds)
    typed = coded and names.only(column, _TYPE, names.ORDER - {"order"})
    called = bool(names.words(column) & _MOVEMENT) or {"in", "out"} <= names.words(column)
    return called or typed or (measures > 1 and len(kinds) <= 2 * measures)


def _by_kind(table: Table, column: str, kinds: dict[str, str | None], quantity: str | None) -> Movements:
    if None in kinds.values() or (quantity and _delivers_to_customers(table, column, kinds, quantity)):
        raise _question(table, column, list(kinds))
    labels = {kind: [cell for cell in kinds if kinds[cell] == kind] for kind in ("out", "return")}
    sold, returned = (table.cells[column].isin(labels[kind]) for kind in ("out", "return"))
    left = [cell for cell in table.cells[column].unique() if kinds.get(cell) not in labels]
    table.note(
        f"The sales are the rows with {listed(labels['out'])} in '{column}'"
        + (f", less those with {listed(labels['return'])}" if labels["return"] else "")
        + (f"; those with {listed(left)} are left out" if left else "")
        + " (--where, or --movement-column none)."
    )
    negative = quantity is not None and _mostly_negative(table.rows(sold), quantity)
    return Movements(sold.to_numpy(), returned.to_numpy(), -1.0 if negative else 1.0)


def _delivers_to_customers(table: Table, column: str, kinds: dict[str, str | None], quantity: str) -> bool:
    """A supplier's deliveries are fewer or larger than sales. Others may be sales themselves."""
    deliveries = [cell for cell in kinds if names.words(cell) & _DELIVERY and kinds[cell] == "in"]
    if not deliveries:
        return False
    sizes = read_numbers(table.quiet(), quantity)
    sold = sizes[table.cells[column].map(kinds) == "out"].mean()
    return bool(0 < sizes[table.cells[column].isin(deliveries)].mean() / sold < 1.5) if sold else False


def _question(table: Table, column: str, kinds: list[str]) -> InputError:
    likeliest = next((cell for cell in kinds if movement(cell) == "out"), kinds[0])
    return InputError(
        f"{table.source}: '{column}' has {listed(kinds)}, which may not all be sales; keep the sales, "
        f"as in --where '{column}={likeliest}', or count every row with --movement-column none"
    )


def _rough_value(cell: str) -> float:
    found = numeral(cell)
    return next(iter(found.values.values())) if found else 0.0


def _mostly_negative(table: Table, quantity: str) -> bool:
    """Whether there are too many negative quantities for them to be returns."""
    rows = table.cells[quantity].to_numpy()
    values = np.array(
        [_rough_value(cell) for cell in rows[np.random.default_rng(0).permutation(len(rows))[:2000]]]
    )
    out, back = -values[values < 0], values[values > 0]
    return len(out) > max(len(back), 2) or (len(out) > max(len(back) / 2, 5) and out.sum() > 0.7 * back.sum())


def _balances(table: Table, column: str, quantity: str | None) -> bool:
    """Whether a few large rows of one kind add up to about as much as many small ones of another."""
    if quantity is None or names.words(column) & (
        names.SITE | names.PERSON | names.GROUP - {"type"} | names.ITEM
    ):
        return False
    if number_columns(table, [column]) and not names.words(column) & _TYPE:
        return False
    try:
        sizes = read_numbers(table.quiet(), quantity).abs()
    except InputError:
        return False
    kinds = pd.DataFrame(sizes.groupby(table.cells[column]).agg(["sum", "count", "mean"])).nlargest(2, "sum")
    if len(table.cells[column].unique()) > 5 or kinds["count"].min() < 2:
        return False
    return bool(
        kinds["sum"].min() > 0.65 * kinds["sum"].max() and kinds["mean"].max() > 3.5 * kinds["mean"].min()
    )
