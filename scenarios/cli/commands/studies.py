"""`twin sensitivity`, `sweep` and `learn`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.options import (
    INTERRUPTED,
    Changes,
    Force,
    GoalFlags,
    Json,
    Name,
    On,
    PlotFormat,
    PoolFlags,
    RunFlags,
    Seed,
    Steps,
    TableFlags,
    flag,
    open_scenario,
)

if TYPE_CHECKING:
    import pandas as pd

    from analysis import Sweep

_CSV_ROWS = 20_000


def _finish(study: Any, table: "pd.DataFrame", json: bool) -> None:
    from scenarios.cli.output import print_frame, print_json, say_all

    if json:
        print_json(study.to_dict())
    else:
        print_frame(table)
        say_all(study.notes)
    if study.interrupted:
        raise typer.Exit(INTERRUPTED)


def sensitivity(
    scenario: Name,
    *,
    changes: Changes = None,
    parameter: Annotated[
        list[str] | None, flag("Vary only these. Repeatable, or with commas.", "NAME")
    ] = None,
    percent: Annotated[str, flag("The changes. [default: -20,-10,10,20]", "A,B,...")] = "-20,-10,10,20",
    on: On = "twin",
    goal: GoalFlags,
    run: RunFlags,
    out: Annotated[
        Path | None, flag("A .csv, .md, .tex, .png, .svg or .pdf file, or a folder for all of them.", "PATH")
    ] = None,
    plot_format: PlotFormat = "png",
    force: Force = False,
    pool: PoolFlags,
    json: Json = False,
) -> None:
    """Change each parameter in turn, and optimise again."""
    import analysis
    from analysis.presentation.words import policy_text
    from scenarios.cli.output import progress_bar, say, wrote
    from scenarios.cli.parsing import parse_percents
    from twin.files import check_free, write_text

    loaded, paths = open_scenario(scenario, changes), []
    if out:
        names = ("sensitivity.csv", "sensitivity.md", "sensitivity.tex", f"tornado.{plot_format}")
        paths = (
            [out]
            if out.suffix.lower() in (".csv", ".md", ".tex", ".png", ".svg", ".pdf")
            else [out / name for name in names]
        )
    check_free(paths, force)
    chosen = [name.strip() for given in parameter or () for name in given.split(",")]
    with progress_bar("Optimising each row") as progress:
        study = analysis.sensitivity(
            loaded,
            chosen,
            parse_percents(percent),
            on=on,
            **goal.keywords(),
            **vars(run),
            workers=pool.pool(),
            progress=progress,
        )
    writers = {".csv": study.to_csv, ".md": study.to_markdown, ".tex": study.to_latex}
    for path in paths if len(study.table) else ():
        if path.suffix.lower() in writers:
            write_text(path, writers[path.suffix.lower()](), force)
        else:
            from analysis.plots import plot_tornado, save_plot
            from analysis.plots.style import drawn

            save_plot(
                drawn(plot_tornado, study, size=(6, 1.6 + 0.25 * study.table["parameter"].nunique())),
                path,
                force,
            )
        wrote(path)
    if not json:
        say(
            "Unchanged: "
            f"{policy_text({name: value for name, value in study.base.items() if value is not None}, 6)}"
        )
    _finish(study, study.printable, json)


def sweep(
    scenario: Name,
    *,
    changes: Changes = None,
    vary: Annotated[
        list[str] | None,
        flag("An axis of the grid: NAME=A,B,C or NAME=LO:HI:COUNT[:log]. Repeatable.", "NAME=VALUES"),
    ] = None,
    table: Annotated[
        Path | None, flag("A CSV file or workbook with a row a product and a column a parameter.", "FILE")
    ] = None,
    optimize: Annotated[bool, flag("Find the best policy for each row.", None, "--optimize")] = False,
    on: On = "twin",
    goal: GoalFlags,
    run: RunFlags,
    out: Annotated[
        Path | None, flag("A folder, or a .csv file, for the results. Run again to resume.", "PATH")
    ] = None,
    plot_format: PlotFormat = "png",
    force: Force = False,
    pool: PoolFlags,
    reading: TableFlags,
    json: Json = False,
) -> None:
    """Evaluate or optimise over a grid, or a table of products.

    With neither, it maps the cost around the present policy.
    """
    import analysis
    from analysis.presentation.words import policy_text
    from analysis.studies.products import read_products
    from analysis.studies.store import check_outputs
    from scenarios.cli.output import progress_bar, warn
    from scenarios.cli.parsing import parse_grid
    from twin import InputError

    loaded = open_scenario(scenario, changes)
    if vary and table:
        raise InputError("give --vary or --table, not both")
    over, notes = (
        read_products(table, loaded, reading.options()) if table else (parse_grid(vary) if vary else None, [])
    )
    warn(notes)
    store = results = plot = None
    if out:
        results = out if out.suffix.lower() == ".csv" else out / "sweep.csv"
        store, plot = results.with_suffix(".chunks"), results.with_suffix(f".{plot_format}")
        check_outputs(store, [results, plot], force)
    with progress_bar("Sweeping") as progress:
        found = analysis.sweep(
            loaded,
            over,
            optimize=optimize,
            on=on,
            **goal.keywords(),
            **vars(run),
            workers=pool.pool(),
            store=store,
            restart=force,
            progress=progress,
        )
    if results and plot and len(found.table):
        _write_sweep(found, results, plot, force)
    shown = [
        name
        for name in found.table
        if "." not in name and name not in ("cycle_service", "waste_rate", "peak_stock", "revenue_rate")
    ]
    if found.best is None:
        found.notes.append("No row is feasible.")
    elif found.is_grid:
        found.notes.append(f"Best of these: {policy_text(found.best[[*found.axes, found.measure]], 6)}.")
    _finish(found, found.table[shown if found.table["infeasible"].any() else shown[:-1]], json)


def _write_sweep(found: "Sweep", results: Path, plot: Path, force: bool) -> None:
    from analysis.plots import plot_sweep
    from analysis.plots.style import drawn, rendered
    from scenarios.cli.output import wrote
    from twin.files import csv_text

    def write_rows(path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            for first in range(0, len(found.table), _CSV_ROWS):
                file.write(csv_text(found.table.iloc[first : first + _CSV_ROWS], header=first == 0))

    if found.store:
        found.store.publish(results, write_rows, force)
        found.store.publish(
            plot, partial(Path.write_bytes, data=rendered(drawn(plot_sweep, found), plot.suffix[1:])), force
        )
        wrote(results, plot)


def learn(
    scenario: Name,
    *,
    changes: Changes = None,
    cycles: Annotated[int, flag("Consecutive cycles to run. [default: 10]", "N")] = 10,
    reoptimize: Annotated[
        bool, flag("Optimise the policy afresh in each cycle.", None, "--reoptimize")
    ] = False,
    horizon: Annotated[
        float | None, flag("Plan this much time as a whole, and cycle by cycle.", "LENGTH")
    ] = None,
    curve: Annotated[
        list[str] | None,
        flag("Let a parameter learn, as in A=wright,exponent=0.3. Repeatable.", "NAME=CURVE,KEY=VALUE"),
    ] = None,
    goal: GoalFlags,
    steps: Steps = None,
    seed: Seed = None,
    out: Annotated[Path | None, flag("Write the table and a plot into this folder.", "DIR")] = None,
    plot_format: PlotFormat = "png",
    force: Force = False,
    json: Json = False,
) -> None:
    """Run consecutive cycles as the warehouse learns."""
    import analysis
    from scenarios.cli.output import print_frame, progress_bar, say, wrote
    from scenarios.cli.parsing import parse_curves
    from twin.files import check_free, write_csv

    loaded = open_scenario(scenario, changes).set(parse_curves(curve))
    paths = [out / "learning.csv", out / f"learning.{plot_format}"] if out else []
    may_plan = reoptimize or horizon or loaded.parts.horizon
    check_free([*paths, out / "plan.csv"] if out and may_plan else paths, force)
    with progress_bar("Running cycles") as progress:
        learning = analysis.learn(
            loaded,
            cycles,
            reoptimize=reoptimize,
            horizon=horizon,
            **goal.keywords(),
            steps=steps,
            seed=seed,
            progress=progress,
        )
    if paths:
        from analysis.plots import plot_learning, save_plot
        from analysis.plots.style import drawn

        write_csv(paths[0], learning.table, force)
        save_plot(drawn(plot_learning, learning), paths[1], force)
        wrote(*paths)
    if out and learning.plan:
        write_csv(out / "plan.csv", learning.plan.table, force)
        wrote(out / "plan.csv")
    table = learning.table
    repeated = [
        name
        for name in loaded.parts.learning
        if name != "defect_share" and table[name].equals(table.get("defect_share"))
    ]
    hidden = [
        *repeated,
        "unlearned_cost_rate",
        *(["fill_rate"] if (table["fill_rate"] > 1 - 1e-9).all() else []),
    ]
    shown = table.drop(columns=hidden).round({"value_of_learning": 3, "value_of_adapting": 3})
    if learning.plan and not json:
        say("Chosen cycle by cycle:", "bold")
        print_frame(shown)
        say("Planned over the whole horizon:", "bold")
        shown = learning.plan.table
    _finish(learning, shown, json)
