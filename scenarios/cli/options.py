"""Flags that several commands share, and the wrapper that turns bad input into exit status 2."""

import dataclasses
import inspect
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from .streams import printing_last

if TYPE_CHECKING:
    from analysis import ReadOptions, Workers
    from twin import Scenario

INTERRUPTED = 130
_PRINT_AS_THEY_GO = ("serve", "watch")


def flag(text: str, metavar: str | None = None, *names: str) -> Any:
    return Option(*names, help=text, metavar=metavar, show_default=False)


Name = Annotated[
    str, Argument(metavar="SCENARIO", help="A shipped name, or a TOML file.", show_default=False)
]
Changes = Annotated[
    list[str] | None,
    flag("Change a parameter or a decision, or a dotted key. Repeatable.", "NAME=VALUE", "--set"),
]
Json = Annotated[bool, flag("Print one JSON object, and nothing else.", None, "--json")]
Force = Annotated[bool, flag("Replace files that exist already.", None, "--force")]
Seed = Annotated[int | None, flag("Seed of the random draws.", "N")]
Steps = Annotated[int | None, flag("Ticks between two switches of a cycle, or in a period.", "N")]
Cycles = Annotated[
    int | None, flag("Cycles to run, or periods under a review policy.", "N", "--cycles", "--periods")
]
Replications = Annotated[int | None, flag("Independent runs of a random scenario.", "N")]
PlotFormat = Annotated[
    Literal["png", "svg", "pdf"], flag("Format of the plot that --out writes. [default: png]")
]
On = Annotated[
    Literal["twin", "exact", "published"],
    flag("What gives the cost: the twin, or a formula. [default: twin]"),
]


@dataclass
class RunFlags:
    cycles: Cycles = None
    replications: Replications = None
    steps: Steps = None
    seed: Seed = None


@dataclass
class GoalFlags:
    objective: Annotated[
        Literal["cost", "profit"] | None, flag("Least cost, or most profit. [default: the scenario's own]")
    ] = None
    bound: Annotated[
        list[str] | None, flag("Search NAME from LO to HI; either may be blank. Repeatable.", "NAME=LO:HI")
    ] = None
    min_fill_rate: Annotated[
        float | None, flag("Serve at least this share of demand at once, such as 0.95.", "X")
    ] = None
    max_stock: Annotated[float | None, flag("Never hold more than this on the shelf.", "UNITS")] = None

    def keywords(self) -> dict[str, Any]:
        from .parsing import parse_bounds

        limits = {"min_fill_rate": self.min_fill_rate, "max_stock": self.max_stock}
        return {"objective": self.objective, "bounds": parse_bounds(self.bound), **limits}


@dataclass
class PoolFlags:
    workers: Annotated[int, flag("Spread the work over this many local processes.", "N")] = 1
    scheduler: Annotated[
        str | None, flag("Spread the work over the Dask cluster at this address.", "ADDRESS")
    ] = None

    def pool(self) -> "Workers":
        from analysis import Workers

        return Workers(self.workers, self.scheduler)


@dataclass
class TableFlags:
    sheet: Annotated[str | None, flag("The workbook's sheet, by name or number.", "NAME")] = None
    encoding: Annotated[str | None, flag("The file's encoding, such as cp1252.", "NAME")] = None
    delimiter: Annotated[
        str | None, flag("A character, or tab, comma, semicolon, pipe or space.", "CHAR")
    ] = None
    header_row: Annotated[int | None, flag("The line of the header, or 0 for none.", "N")] = None
    decimal: Annotated[str | None, flag("The decimal mark.", "point|comma")] = None
    where: Annotated[
        list[str] | None, flag("Keep only such rows; != leaves them out. Repeatable.", "COLUMN=VALUE")
    ] = None
    bad_rows: Annotated[str | None, flag("What to do with a row that cannot be read.", "stop|skip")] = None
    date_order: Annotated[str | None, flag("The order of day, month and year.", "dmy|mdy|ymd")] = None

    def options(self) -> "ReadOptions":
        from analysis import ReadOptions

        known = {field.name for field in dataclasses.fields(ReadOptions)}
        given = {**vars(self), "where": tuple(self.where or ())}
        return ReadOptions(**{name: value for name, value in given.items() if name in known})


@dataclass
class SalesFlags(TableFlags):
    column: Annotated[
        str | None, flag("The product's column, in a file with a column a product.", "NAME")
    ] = None
    item: Annotated[str | None, flag("The product's name, in a file with a row a sale.", "NAME")] = None
    layout: Annotated[
        str | None, flag("A row is a day, an order, a sale or a product.", "daily|orders|till|across")
    ] = None
    date_column: Annotated[str | None, flag("The column of dates.", "NAME")] = None
    item_column: Annotated[str | None, flag("The column of items.", "NAME")] = None
    quantity_column: Annotated[
        str | None, flag("The column of quantities, or none to count rows.", "NAME")
    ] = None
    timezone: Annotated[str | None, flag("The shop's time zone, such as Europe/Berlin.", "NAME")] = None
    fill_dates: Annotated[bool, flag("A blank date is the date above it.", None, "--fill-dates")] = False
    blank: Annotated[str | None, flag("What a blank quantity means.", "unrecorded|zero|one")] = None
    missing_days: Annotated[str | None, flag("What a day with no rows means.", "unrecorded|zero")] = None
    returns: Annotated[str | None, flag("What to do with negative quantities.", "subtract|ignore")] = None
    first_day: Annotated[str | None, flag("The first date, for a file that has none.", "DATE")] = None
    period: Annotated[str | None, flag("The time that a row or a column covers.", "day|week|month")] = None
    movement_column: Annotated[
        str | None, flag("A ledger's column of in and out, or none to count every row.", "NAME")
    ] = None
    stock_column: Annotated[str | None, flag("The column of stock left, or none.", "NAME")] = None


def open_scenario(name: str, changes: list[str] | None) -> "Scenario":
    from ..library import load
    from .parsing import parse_changes

    scenario = load(name)
    return scenario.set(parse_changes(changes)) if changes else scenario


def command(function: Callable[..., None]) -> Callable[..., None]:
    """A command for Typer, in which each argument that is a dataclass of flags is spread into those flags."""
    parameters, groups = [], {}
    for parameter in inspect.signature(function).parameters.values():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            for field in dataclasses.fields(parameter.annotation):
                parameters.append(
                    inspect.Parameter(
                        field.name, parameter.KEYWORD_ONLY, default=field.default, annotation=field.type
                    )
                )
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    def run(**given: Any) -> None:
        from twin.errors import InputError

        from .output import complain

        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
        try:
            with nullcontext() if function.__name__ in _PRINT_AS_THEY_GO else printing_last():
                function(**given)
        except InputError as error:
            complain(str(error))
            raise typer.Exit(2) from None
        except OSError as error:
            complain(f"{error.filename or 'cannot go on'}: {error.strerror or error}")
            raise typer.Exit(2) from None
        except MemoryError:
            complain("this needs more memory than there is; ask for fewer lanes, steps or cycles")
            raise typer.Exit(2) from None

    run.__name__, run.__doc__ = function.__name__, function.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run
