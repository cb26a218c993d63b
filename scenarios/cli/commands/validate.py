"""`twin validate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli.options import Changes, Json, flag, open_scenario
from scenarios.library import MODELS

if TYPE_CHECKING:
    from analysis import Validation
    from twin import Scenario


def validate(
    scenario: Annotated[
        str | None,
        typer.Argument(metavar="[SCENARIO]", help="Left out, all five published models.", show_default=False),
    ] = None,
    changes: Changes = None,
    tables: Annotated[bool, flag("Solve the papers' printed tables again.", None, "--tables")] = False,
    strict: Annotated[bool, flag("Exit with 1 on any finding.", None, "--strict")] = False,
    json: Json = False,
) -> None:
    """Check the twin against exact formulas, and audit a paper's.

    Exits with 1 if the twin and the exact formulas disagree, or if a formula of your own is off.
    """
    import analysis
    from scenarios.cli.output import print_json
    from twin import InputError

    if changes and (tables or not scenario):
        raise InputError("--set needs one scenario, and cannot change the printed tables")
    loaded = [open_scenario(name, changes) for name in ([scenario] if scenario else MODELS)]
    if tables:
        if not _tables(loaded, json) and strict:
            raise typer.Exit(1)
        return
    validations = [analysis.validate(each) for each in loaded]
    passed = all(each.passed for each in validations)
    sound = all(each.sound for each in validations)
    if json:
        every = {each.scenario.name: each.to_dict() for each in validations}
        print_json(
            validations[0].to_dict() if scenario else {"passed": passed, "sound": sound, "scenarios": every}
        )
    elif scenario:
        _print_one(validations[0])
    else:
        _print_summary(validations)
    if not (sound if strict else passed):
        raise typer.Exit(1)


def _print_one(validation: "Validation") -> None:
    from scenarios.cli.output import print_frame, print_rows, say, say_all
    from scenarios.cli.run_view import print_heading

    print_heading(validation.scenario)
    say()
    say(validation.summary, "bold green" if validation.sound else "bold red")
    for verdict in validation.headline:
        say(f"  {verdict.subject.capitalize():<16} {verdict.word:<12} {verdict.text}")
    if validation.findings:
        say("\nFindings", "bold")
    say_all(f"- {finding.code}: {finding.message}" for finding in validation.findings)
    print_frame(validation.table.rename(columns={"line": validation.unit}), digits=8, total=True)
    say_all([*validation.verdict[1:], *validation.notes])
    if validation.convergence:
        rows = [
            (
                row.steps,
                row.cost_rate,
                f"{row.error:.1e}",
                f"{row.worst_line_error:.1e}",
                "" if row.order != row.order else f"{row.order:.1f}",
            )
            for row in validation.convergence.table.itertuples()
        ]
        say("\nThe twin against the exact cost, as ticks are added:")
        print_rows(
            ["steps", "cost rate", "relative error", "in the worst line", "order"], rows, digits=11, left=()
        )
        say(validation.convergence.summary)
        say_all([validation.verdict[0], *(f"  {failure}" for failure in validation.failures)])


def _print_summary(validations: list["Validation"]) -> None:
    from scenarios.cli.output import print_rows, say

    rows = []
    for each in validations:
        exact = each.exact.cost_rate if each.exact else float("nan")
        codes = "\n".join(finding.code for finding in each.findings)
        check = f"{'pass' if each.passed else 'FAIL'} ({abs(each.simulated.cost_rate / exact - 1):.0e})"
        failed = "\n".join(verdict.subject for verdict in each.headline if verdict.holds is False)
        figures = (each.simulated.cost_rate, exact, check, each.published.cost_rate)
        rows.append((each.scenario.name, *figures, failed, codes))
    header = ["model", "twin", "exact", "twin's check", "published", "the paper fails in", "findings"]
    print_rows(header, rows, digits=7, left=(0, 3, 5, 6))
    say("Costs are per unit of time; the published ones are on each paper's own data.")
    say("Run 'twin validate NAME' to see one model line by line, with its findings in words.")


def _tables(scenarios: list["Scenario"], json: bool) -> bool:
    """Returns whether every row is reproduced."""
    import analysis
    from analysis.presentation.tabled import records
    from scenarios.cli.output import print_frame, print_json, progress_bar, say

    with progress_bar("Solving the printed rows") as progress:
        found = analysis.validate_tables(scenarios, progress)
    missed = found.table[~found.table["reproduced"]].drop(columns="reproduced")
    if json:
        print_json({"rows": found.rows, "reproduced": found.reproduced, "not_reproduced": records(missed)})
        return missed.empty
    if len(missed):
        say("These printed rows do not follow from the papers' formulas:")
        print_frame(missed, most=len(missed))
    print_frame(
        found.table.groupby("paper", sort=False)["reproduced"]
        .agg(rows="size", reproduced="sum")
        .reset_index()
    )
    say(f"{found.reproduced} of {found.rows} printed rows are reproduced, and {len(missed)} are not.", "bold")
    return missed.empty
