"""`twin simulate` and `twin compare`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from scenarios.cli.options import (
    Changes,
    Force,
    Json,
    Name,
    PlotFormat,
    PoolFlags,
    RunFlags,
    flag,
    open_scenario,
)

_PLOTTED_CYCLES, _PLOTTED_PERIODS = 30, 60


def simulate(
    scenario: Name,
    *,
    changes: Changes = None,
    as_published: Annotated[
        bool, flag("Run the paper's printed policy to the letter, on its own data.", None, "--as-published")
    ] = False,
    run: RunFlags,
    warm_up: Annotated[int | None, flag("Cycles or periods to run before counting.", "N")] = None,
    out: Annotated[Path | None, flag("Write tables and a plot into this folder.", "DIR")] = None,
    trace: Annotated[bool, flag("With --out, also write every tick to trace.csv.", None, "--trace")] = False,
    plot_format: PlotFormat = "png",
    force: Force = False,
    pool: PoolFlags,
    json: Json = False,
) -> None:
    """Run a scenario, and show its costs and flows."""
    import twin
    from scenarios.cli.output import print_json, say_all, warn
    from scenarios.cli.run_view import print_result, run_paths, write_run
    from twin.files import check_free
    from twin.results import simulation

    if trace and not out:
        raise twin.InputError("--trace writes trace.csv, so it needs --out DIR")
    loaded = open_scenario(scenario, changes)
    loaded = loaded.as_published() if as_published else loaded
    paths = run_paths(out, plot_format, trace, loaded) if out else []
    check_free(paths, force)
    result = twin.simulate(loaded, **vars(run), warm_up=warm_up, trace=trace, mapper=pool.pool())
    if out:
        settings = result.settings
        shown = min(settings.cycles, _PLOTTED_CYCLES if loaded.cyclic else _PLOTTED_PERIODS)
        write_run(
            result,
            paths,
            force,
            lambda: simulation.run(loaded, replace(settings, cycles=shown, replications=1), trace=True),
        )
        if len(result.cycles) < settings.cycles:
            warn([f"The tables hold the first {len(result.cycles):,} periods; add --trace to keep them all."])
    if json:
        print_json(result.to_dict())
    else:
        print_result(result)
        say_all(result.notes)


def compare(
    scenario: Name,
    *,
    second: Annotated[str, flag("The policy to try, such as s=5,S=12.", "NAME=VALUE,...", "--with")],
    first: Annotated[
        str | None,
        flag("The policy to set it against. [default: the scenario's own]", "NAME=VALUE,...", "--against"),
    ] = None,
    changes: Changes = None,
    run: RunFlags,
    pool: PoolFlags,
    json: Json = False,
) -> None:
    """Compare two policies on the same random draws."""
    import analysis
    from analysis.presentation.words import measure_label, measure_text
    from scenarios.cli.output import print_json, print_rows, say, say_all
    from scenarios.cli.parsing import parse_policy

    loaded = open_scenario(scenario, changes)
    policies = [
        loaded.policy | (parse_policy(text, name) if text else {})
        for text, name in ((first, "--against"), (second, "--with"))
    ]
    comparison = analysis.compare(loaded, *policies, **vars(run), mapper=pool.pool())
    if json:
        print_json(comparison.to_dict())
        return
    for title, policy in zip(("First", "Second"), policies, strict=True):
        say(f"{title}: {', '.join(f'{name} = {value}' for name, value in policy.items())}")
    rows = []
    for name, each in comparison.differences.items():
        values = [measure_text(name, value) for value in (each.first, each.second, each.value)]
        rows.append(
            [
                measure_label(name, loaded.parts.units),
                *values,
                " to ".join(measure_text(name, end) for end in each.interval or ()),
            ]
        )
    print_rows(
        ["measure", "first", "second", "second less first", "95% interval" if loaded.is_random else ""], rows
    )
    say_all(comparison.notes)
