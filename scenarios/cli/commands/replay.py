"""`twin replay`."""

from datetime import date
from pathlib import Path
from typing import Annotated

from scenarios.cli.options import (
    Changes,
    Force,
    GoalFlags,
    Json,
    Name,
    PlotFormat,
    Replications,
    SalesFlags,
    Seed,
    Steps,
    flag,
    open_scenario,
)

from .fit import Country, DayFlags, File


def replay(
    scenario: Name,
    file: File,
    *,
    changes: Changes = None,
    choose_on: Annotated[
        str | None,
        flag(
            "Choose a policy on this share of the history, or before this day, and score it on the rest.",
            "SHARE|DATE",
        ),
    ] = None,
    unrecorded: Annotated[
        str, flag("The demand of an unrecorded day. [default: zero]", "zero|typical")
    ] = "zero",
    days: DayFlags,
    country: Country = None,
    goal: GoalFlags,
    replications: Replications = None,
    steps: Steps = None,
    seed: Seed = None,
    out: Annotated[
        Path | None,
        flag("Write tables and a plot into this folder, of the chosen policy if there is one.", "DIR"),
    ] = None,
    plot_format: PlotFormat = "png",
    force: Force = False,
    reading: SalesFlags,
    json: Json = False,
) -> None:
    """Run a scenario's policy on your recorded sales."""
    import analysis
    from analysis.presentation.words import measure_label, measure_text, policy_text
    from scenarios.cli.output import print_json, print_rows, say, say_all
    from scenarios.cli.run_view import print_result, run_paths, write_run
    from twin.files import check_free

    loaded = open_scenario(scenario, changes)
    paths = run_paths(out, plot_format, trace=False) if out else []
    check_free(paths, force)
    sales = analysis.read_sales(file, reading.column, reading.item, reading.options())
    found = analysis.replay(
        loaded,
        sales,
        choose_on=_split(choose_on),
        unrecorded=unrecorded,
        known=days.known(reading, country),
        **goal.keywords(),
        replications=replications,
        steps=steps,
        seed=seed,
        trace=bool(out),
    )
    found.notes[:0] = sales.notes
    if out:
        shown = found.chosen or found.present
        write_run(shown, paths, force, lambda: shown)
    if json:
        print_json(found.to_dict())
        return
    say(f"{sales.name}, replayed from {found.first_day} to {found.last_day}", "bold")
    if found.chosen:
        both = (found.present, found.chosen)
        rows = [
            [
                measure_label(name, loaded.parts.units),
                *(measure_text(name, each.measures[name]) for each in both),
            ]
            for name in found.present.measures
        ]
        policies = [
            "policy",
            *(
                policy_text({name: each.scenario.parameters[name] for name in found.chosen.scenario.policy})
                for each in both
            ),
        ]
        print_rows(["", "present", "chosen"], [policies, *rows])
    else:
        print_result(found.present)
    say_all(f"- {note}" for note in found.notes)


def _split(text: str | None) -> float | date | None:
    from twin import InputError

    if text is None:
        return None
    try:
        return (
            date.fromisoformat(text)
            if "-" in text[1:]
            else float(text.removesuffix("%")) / (100 if "%" in text else 1)
        )
    except ValueError:
        raise InputError(
            f"--choose-on takes a share such as 0.7, or a day such as 2024-09-01, not '{text}'"
        ) from None
