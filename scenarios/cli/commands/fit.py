"""`twin fit demand`, `decay`, `growth` and `learning`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from scenarios.cli.options import Force, Json, SalesFlags, TableFlags, flag

if TYPE_CHECKING:
    from analysis.fitting import CurveFit, DemandFit, KnownDays

File = Annotated[Path, Argument(metavar="FILE", help="A CSV, TSV or xlsx file.", show_default=False)]
Plot = Annotated[
    Path | None, flag("Draw the fit over the data: .png, .svg or .pdf. [default: beside --out]", "FILE")
]
Column = Annotated[str | None, flag("The column to use, if its name does not tell.", "NAME")]
Country = Annotated[str | None, flag("Learn the public holidays of this country, such as DE-BY.", "CODE")]
Size = Annotated[float | None, flag("Units in each batch or lot, if no column has them.", "N")]


def _model(choices: str) -> Any:
    return flag("The curve. [default: the best by BIC]", choices)


@dataclass
class ShopFlags:
    unit_cost: Annotated[float | None, flag("Cost of buying a unit.", "X")] = None
    price: Annotated[float | None, flag("Selling price of a unit.", "X")] = None
    order_cost: Annotated[float | None, flag("Cost of placing an order.", "X")] = None
    holding_cost: Annotated[float | None, flag("Cost of keeping a unit overnight.", "X")] = None
    shortage_cost: Annotated[float | None, flag("Goodwill lost with a sale, beyond its price.", "X")] = None
    waste_cost: Annotated[float | None, flag("Cost of disposing of an expired unit.", "X")] = None
    shelf_life: Annotated[
        str | None, flag("Days on which a unit can be sold; weeks or months, if the sales are.", "DAYS|none")
    ] = None
    lead_time: Annotated[float | None, flag("Days from order to shelf, or likewise.", "DAYS")] = None
    pack: Annotated[float | None, flag("Order in multiples of this.", "N")] = None
    least_order: Annotated[float | None, flag("Order nothing, or at least this.", "N")] = None
    standing_order: Annotated[float | None, flag("Take at least this at every delivery.", "N")] = None
    delivery_days: Annotated[str | None, flag("The weekdays on which goods can come.", "mon,thu")] = None


@dataclass
class DayFlags:
    closed: Annotated[
        list[str] | None,
        flag(
            "Days shut or not on sale, past or to come; none if every zero is demand. Repeatable.", "FROM:TO"
        ),
    ] = None
    out_of_stock: Annotated[list[str] | None, flag("Days that ran out. Repeatable.", "FROM:TO")] = None
    last_day: Annotated[str | None, flag("Whether the file's last day is complete.", "whole|part")] = None

    def known(self, reading: SalesFlags, country: str | None = None) -> "KnownDays":
        from analysis.fitting import KnownDays

        missing = reading.options().missing_days
        return KnownDays(self.closed or (), self.out_of_stock or (), self.last_day, missing, country)


@dataclass
class UpdateFlags:
    scenario: Annotated[
        str | None,
        flag("The scenario to put the curve into. [default: the file of --out, or a plain one]", "SCENARIO"),
    ] = None
    out: Annotated[
        Path | None, flag("Write the scenario with the fitted curve. To update a file, add --force.", "FILE")
    ] = None
    plot: Plot = None
    force: Force = False
    json: Json = False


def _plot_path(plot: Path | None, out: Path | None, force: bool) -> Path | None:
    """A plot that was not asked for by name never replaces a file."""
    from twin.files import check_free

    if plot:
        from analysis.plots.style import check_format

        check_format(plot)
    check_free([path for path in (out, plot) if path], force)
    if plot or not out:
        return plot
    beside = (out.with_name(f"{out.stem}-fit{'' if at == 1 else f'-{at}'}.png") for at in range(1, 1000))
    return next((path for path in beside if not path.exists()), None)


def demand(
    file: File,
    *,
    out: Annotated[Path | None, flag("Write a scenario that runs as it is.", "FILE")] = None,
    plot: Plot = None,
    force: Force = False,
    policy: Annotated[
        str | None, flag("Order by fixed s and S, or by a forecast. [default: levels]", "levels|forecast")
    ] = None,
    shop: ShopFlags,
    days: DayFlags,
    trend: Annotated[str | None, _model("constant|linear|quadratic")] = None,
    weekday_pattern: Annotated[
        bool | None, flag("Fit a factor for each weekday, or not. [default: by BIC]")
    ] = None,
    reading: SalesFlags,
    json: Json = False,
) -> None:
    """Fit demand to a sales file, and write a scenario."""
    import analysis
    from scenarios.cli.output import print_json, warn, wrote
    from twin import InputError
    from twin.files import write_text
    from twin.results.notes import placeholders

    if not out and any(value is not None for value in (policy, *vars(shop).values())):
        raise InputError("a policy, costs and terms of delivery go into a scenario; add --out FILE")
    plot = _plot_path(plot, out, force)
    sales = analysis.read_sales(file, reading.column, reading.item, reading.options())
    fit = analysis.fit_demand(sales, trend=trend, weekday_pattern=weekday_pattern, known=days.known(reading))
    scenario = analysis.scenario_from(fit, policy=policy, **vars(shop)) if out else None
    if json:
        read = {
            key: getattr(sales, key)
            for key in (
                "name",
                "layout",
                "period",
                "first_day",
                "last_day",
                "total",
                "recorded_days",
                "mean_per_recorded_day",
            )
        }
        fitted = {
            key: getattr(fit, key)
            for key in ("trend", "coefficients", "weekdays", "closed", "distribution", "sd", "next_level")
        }
        print_json(read | fitted | {"notes": [*sales.notes, *fit.notes, *fit.warnings]})
    else:
        _print_demand(fit)
    if out and scenario:
        write_text(out, scenario.to_toml(), force)
        wrote(out)
        warn(placeholders(scenario))
    if plot:
        from analysis.plots.fits import demand_figure
        from analysis.plots.style import save_plot

        save_plot(demand_figure(fit), plot, force)
        wrote(plot)


def _print_demand(fit: "DemandFit") -> None:
    from analysis.presentation.words import number
    from scenarios.cli.output import print_frame, print_rows, say, say_all

    sales, period = fit.sales, fit.sales.period
    say(
        f"{sales.name}: {sales.first_day} to {sales.last_day}, total {number(sales.total, 10)}, "
        f"{sales.recorded_days:,} recorded {period}s, "
        f"{number(sales.mean_per_recorded_day)} a recorded {period}",
        "bold",
    )
    say_all(f"- {note}" for note in (*sales.notes, *fit.notes))
    print_frame(fit.candidates, digits=5)
    terms = " + ".join(
        f"{number(value, 4)}{power}"
        for value, power in zip(fit.coefficients, ("", " t", " t^2"), strict=False)
        if value
    )
    curve = f"{terms.replace('+ -', '- ')} a {period}, with t in {period}s"
    say(f"Chosen by the lowest BIC: a {fit.trend} trend, {curve}.")
    say(f"Spread: {fit.distribution}" + (f", with standard deviation {fit.sd}." if fit.sd else "."))
    say(f"Level for the {period}s ahead: {number(fit.next_level, 5)} a {period}.")
    if fit.weekday_pattern or fit.closed:
        print_rows(
            ["", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
            [["factor", *(f"{f:.2f}" if f else "closed" for f in fit.weekdays)]],
        )
    if fit.closed:
        say(f"Closed on {', '.join(day.capitalize() for day in fit.closed)}.")
    say_all(f"Warning: {warning}" for warning in fit.warnings)


def _update(flags: UpdateFlags, plain: str, fitted: Callable[[], "CurveFit"]) -> None:
    """Fit a curve, show it, and put it into a scenario. `plain` is the shipped one used if none is named."""
    import analysis
    from analysis.presentation.tabled import records
    from scenarios.cli.output import print_frame, print_json, say, say_all, warn, wrote
    from scenarios.library import load
    from twin import InputError
    from twin.files import write_text

    out = flags.out
    if flags.scenario and not out:
        raise InputError("--scenario is copied with the fitted curve in it; add --out FILE")
    plot = _plot_path(flags.plot, out, flags.force)
    fit = fitted()
    if out:
        base = (
            load(flags.scenario or out)
            if flags.scenario or out.exists()
            else load(plain).set({"claim": None})
        )
        write_text(out, analysis.with_curve(base, fit).to_toml(), flags.force)
        wrote(out)
        warn(
            [
                f"The curve is in {base.name}, whose unit of time is the {base.parts.units.time}; "
                "the file's must be the same."
            ]
            if plain == "decay"
            else []
        )
    parameters = fit.parameters.rename_axis("parameter").reset_index()
    if flags.json:
        by_name = {row.pop("parameter"): row for row in records(parameters)}
        print_json(
            {
                "model": fit.model,
                "parameters": by_name,
                "changes": fit.changes,
                "notes": [*fit.notes, *fit.warnings],
            }
        )
    else:
        say_all(f"- {note}" for note in fit.notes)
        print_frame(fit.candidates, digits=5)
        say(f"Fitted curve: {fit.model}", "bold")
        print_frame(parameters, digits=5)
        say_all(f"Warning: {warning}" for warning in fit.warnings)
    if plot:
        from analysis.plots.fits import plot_curve_fit
        from analysis.plots.style import drawn, save_plot

        save_plot(drawn(plot_curve_fit, fit), plot, flags.force)
        wrote(plot)


def decay(
    file: File,
    *,
    update: UpdateFlags,
    model: Annotated[str | None, _model("constant|weibull|constant-fresh|weibull-fresh")] = None,
    counts: Annotated[str | None, flag("What the count is.", "surviving|cumulative|interval|samples")] = None,
    size: Size = None,
    time_column: Column = None,
    count_column: Column = None,
    size_column: Column = None,
    batch_column: Column = None,
    reading: TableFlags,
) -> None:
    """Fit a spoilage rate to counts made at inspections."""
    from analysis import fit_decay

    columns: dict[str, Any] = {
        "time_column": time_column,
        "count_column": count_column,
        "size_column": size_column,
        "batch_column": batch_column,
    }
    _update(
        update,
        "decay",
        lambda: fit_decay(file, **columns, counts=counts, size=size, model=model, options=reading.options()),
    )


def growth(
    file: File,
    *,
    update: UpdateFlags,
    model: Annotated[str | None, _model("constant|weibull|logistic")] = None,
    time_column: Column = None,
    weight_column: Column = None,
    batch_column: Column = None,
    reading: TableFlags,
) -> None:
    """Fit a growth rate to weights over time."""
    from analysis import fit_growth

    columns: dict[str, Any] = {
        "time_column": time_column,
        "weight_column": weight_column,
        "batch_column": batch_column,
    }
    _update(update, "decay", lambda: fit_growth(file, **columns, model=model, options=reading.options()))


def learning(
    file: File,
    *,
    update: UpdateFlags,
    model: Annotated[str | None, _model("constant|exponential|logistic|wright")] = None,
    size: Size = None,
    lot_column: Column = None,
    defects_column: Column = None,
    size_column: Column = None,
    reading: TableFlags,
) -> None:
    """Fit a learning curve to the defects in successive lots."""
    from analysis import fit_learning

    columns: dict[str, Any] = {
        "lot_column": lot_column,
        "defects_column": defects_column,
        "size_column": size_column,
    }
    _update(
        update,
        "screening",
        lambda: fit_learning(file, **columns, size=size, model=model, options=reading.options()),
    )
