"""`twin plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from scenarios.cli.options import Force, Json, PoolFlags, SalesFlags, flag

from .fit import Country, DayFlags, File, ShopFlags

if TYPE_CHECKING:
    from analysis import Plan

_MOST_NOTES = 20


def plan(
    file: File,
    *,
    products: Annotated[
        Path | None,
        flag("A row a product, with a column for any cost or term. It overrides the flags.", "TABLE"),
    ] = None,
    shop: ShopFlags,
    on_hand: Annotated[float | None, flag("Units in stock or on their way. [default: 0]", "N")] = None,
    min_fill_rate: Annotated[
        float | None, flag("Serve at least this share of demand, such as 0.95.", "X")
    ] = None,
    days: DayFlags,
    country: Country = None,
    out: Annotated[Path | None, flag("Write orders.csv and plan.html into this folder.", "DIR")] = None,
    force: Force = False,
    pool: PoolFlags,
    reading: SalesFlags,
    json: Json = False,
) -> None:
    """Say what to order next, for every product in a sales file."""
    import analysis
    from scenarios.cli.output import print_json, progress_bar, wrote
    from twin.files import check_free, write_text

    paths = [out / "orders.csv", out / "plan.html"] if out else []
    check_free(paths, force)
    with progress_bar("Products planned") as progress:
        found = analysis.plan(
            file,
            column=reading.column,
            item=reading.item,
            options=reading.options(),
            known=days.known(reading, country),
            products=products,
            min_fill_rate=min_fill_rate,
            workers=pool.pool(),
            progress=progress,
            on_hand=on_hand,
            **vars(shop),
        )
    if out:
        from analysis.pages.plan_page import plan_page

        for path, text in zip(paths, (found.to_csv(), plan_page(found)), strict=True):
            write_text(path, text, force)
        wrote(*paths)
    if json:
        print_json(found.to_dict())
    else:
        _print_plan(found)


def _print_plan(plan: "Plan") -> None:
    from analysis.presentation.tabled import records
    from analysis.presentation.words import number
    from scenarios.cli.output import print_rows, say, say_all

    def share(value: float | None) -> str:
        return "" if value is None else f"{value:.1%}"

    def rounded(value: float | None, digits: int) -> str:
        return "" if value is None else number(value, digits)

    rows = records(plan.table)
    print_rows(
        [
            "product",
            "order",
            "on",
            "arrives",
            "forecast",
            f"profit a {plan.period}",
            "served",
            f"waste a {plan.period}",
        ],
        [
            [
                *(row[name] for name in ("product", "order", "order_on", "arrives")),
                *(rounded(row["forecast"], 3), rounded(row["profit_rate"], 4)),
                *(share(row["fill_rate"]), rounded(row["waste_rate"], 3)),
            ]
            for row in rows
        ],
    )
    # A product that has no order at all matters most.
    noted = sorted((row for row in rows if row["note"]), key=lambda row: row["order"] is not None)
    say_all(f"{row['product']}: {row['note']}" for row in noted[:_MOST_NOTES])
    if noted[_MOST_NOTES:]:
        say(f"{len(noted) - _MOST_NOTES:,} more products have a note, which --out and --json give.")
    say_all(f"- {note}" for note in plan.notes)
