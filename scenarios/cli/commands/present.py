"""`twin watch`, `report` and `demo`."""

import itertools
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from scenarios.cli.options import Changes, Cycles, Force, Json, Name, Seed, Steps, flag, open_scenario
from scenarios.library import MODELS, load


def _unused(stem: str, suffix: str = "") -> Path:
    """A name in the working folder that nothing has yet."""
    paths = (Path(f"{stem}{'' if at == 1 else f'-{at}'}{suffix}") for at in itertools.count(1))
    return next(path for path in paths if not path.exists())


def watch(
    scenario: Name,
    changes: Changes = None,
    as_published: Annotated[
        bool, flag("Play the paper's printed policy, on its own data.", None, "--as-published")
    ] = False,
    cycles: Cycles = None,
    steps: Steps = None,
    seed: Seed = None,
    seconds: Annotated[float, flag("How long the animation lasts. [default: 8]", "X")] = 8.0,
    terminal: Annotated[
        bool, flag("Play in the terminal, even where there is a display.", None, "--terminal")
    ] = False,
    out: Annotated[Path | None, flag("Write a .gif or an .html page instead.", "FILE")] = None,
    force: Force = False,
) -> None:
    """Play a run in a window or the terminal, or save it."""
    import analysis
    from scenarios.cli.output import progress_bar, wrote

    loaded = open_scenario(scenario, changes)
    loaded = loaded.as_published() if as_published else loaded
    with progress_bar("Drawing the frames") if out else nullcontext() as progress:
        analysis.watch(
            loaded,
            out,
            cycles=cycles,
            steps=steps,
            seed=seed,
            seconds=seconds,
            terminal=terminal,
            overwrite=force,
            progress=progress,
        )
    if out:
        wrote(out)


def report(
    scenario: Name,
    changes: Changes = None,
    seed: Seed = None,
    out: Annotated[Path | None, flag("The page to write. [default: NAME-report.html]", "FILE")] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write a web page with the run, audit and best policy."""
    import analysis
    from scenarios.cli.output import print_json, progress_bar, say_all, wrote

    loaded = open_scenario(scenario, changes)
    out = out or _unused(f"{loaded.name}-report", ".html")
    with progress_bar("Writing the report") as progress:
        found = analysis.report(loaded, out, seed=seed, overwrite=force, progress=progress)
    if json:
        print_json({"verdict": found.verdict, "file": str(out), "notes": found.left_out})
    else:
        say_all([*found.verdict, *found.left_out])
    wrote(out)


def demo(
    out: Annotated[Path | None, flag("The folder for the reports. [default: twin-demo]", "DIR")] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Tour the five published models, and write their reports."""
    from analysis import report as report_on
    from analysis.pages import tour
    from scenarios.cli.output import print_json, print_rows, progress_bar, say, say_all
    from twin.files import check_free, write_text

    out = out or _unused("twin-demo")
    index = out / "index.html"
    check_free([index, *(out / f"{name}.html" for name in MODELS)], force)
    reports = {}
    with progress_bar("Running the five models") as progress:
        for name in MODELS:
            reports[name] = report_on(load(name), out / f"{name}.html", overwrite=force)
            progress(len(reports), len(MODELS))
    summary = tour.summarise(reports)
    write_text(index, tour.index_page(reports, summary), force)
    if json:
        print_json({"index": str(index), "models": {name: each.verdict for name, each in reports.items()}})
        return
    rows = [["\n".join([*lines, ""]) for lines in cells] for cells in summary.rows.values()]
    print_rows(tour.HEADINGS, rows, left=range(len(tour.HEADINGS)))
    say_all(summary.notes)
    say(f"Open {index} for the reports, or run 'twin serve' to watch a warehouse and change it.", "bold")
