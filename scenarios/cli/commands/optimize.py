"""`twin optimize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from scenarios.cli.options import Changes, Force, GoalFlags, Json, Name, On, RunFlags, flag, open_scenario

if TYPE_CHECKING:
    from analysis import Optimum


def optimize(
    scenario: Name,
    *,
    changes: Changes = None,
    on: On = "twin",
    goal: GoalFlags,
    run: RunFlags,
    out: Annotated[
        Path | None, flag("Write the scenario, with the best policy in it, to this file.", "FILE")
    ] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Find the best policy."""
    import analysis
    from scenarios.cli.output import print_json, progress_bar, wrote
    from twin.files import check_free, write_text

    loaded = open_scenario(scenario, changes)
    check_free([out] if out else [], force)
    with progress_bar("Searching") as progress:
        optimum = analysis.optimize(loaded, on=on, **goal.keywords(), **vars(run), progress=progress)
    if json:
        print_json(optimum.to_dict())
    else:
        _print(optimum)
    if out:
        write_text(out, optimum.scenario.to_toml(), force)
        wrote(out)


def _print(optimum: "Optimum") -> None:
    from analysis.presentation.words import measure_label, number, policy_text
    from scenarios.cli.output import print_rows, say, say_all
    from scenarios.cli.run_view import print_heading, print_lines, print_measures
    from twin.results.notes import percent

    scenario, result = optimum.scenario, optimum.result
    source = {"twin": "the twin", "exact": "the exact formulas", "published": "the published formulas"}[
        optimum.goal.on
    ]
    print_heading(scenario)
    say(f"Best policy on {source}: {policy_text(optimum.policy, 6)}", "bold")
    rows = [
        (
            name,
            optimum.policy[name],
            optimum.present_policy.get(name),
            f"{number(low, 4)} to {number(high, 4)}",
        )
        for name, (low, high) in optimum.leeway.items()
    ]
    if rows:
        print_rows(["decision", "best", "present", f"within 1% of the best {optimum.goal.objective}"], rows)
    if lists := {name: values for name, values in optimum.policy.items() if isinstance(values, list)}:
        table = result.cycles[["cycle", "start", "length"]].to_dict("list") if result else {}
        table |= lists
        print_rows(list(table), zip(*table.values(), strict=False), left=())
    if optimum.costs:
        print_lines(scenario, optimum.costs)
    if result:
        print_measures(result)
    else:
        served = (
            ""
            if optimum.fill_rate is None
            else f" In the warehouse it serves {percent(optimum.fill_rate)} of demand at once."
        )
        say(f"The formulas give a {optimum.measure.replace('_', ' ')} of {number(optimum.value, 8)}.{served}")
    if result and scenario.is_random:
        say("These figures come from fresh draws, which the search never saw.")
    if optimum.saving is not None:
        saving = optimum.saving if abs(optimum.saving) > 1e-7 * abs(optimum.value) else 0.0
        before = optimum.value + optimum.goal.sign * saving
        share = f", or {saving / abs(before):.2%}" if before else ""
        ends = (
            " (95% interval {} to {})".format(*(number(end, 4) for end in optimum.saving_interval))
            if optimum.saving_interval
            else ""
        )
        say(
            f"{'Fall from' if optimum.moves_revenue else 'Gain over'} the present policy, in "
            f"{measure_label(optimum.measure, scenario.parts.units)}: {number(saving, 5)}{ends}{share}."
        )
    say(f"Binding: {'; '.join(optimum.binding)}." if optimum.binding else "No constraint binds.")
    say_all(f"Note: {note}" for note in optimum.notes)
