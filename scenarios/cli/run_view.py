"""Prints a run's result, and writes its files."""

from collections.abc import Callable
from pathlib import Path

from analysis.presentation.words import measure_label, measure_text, number, policy_text
from twin import Result, Scenario
from twin.files import write_csv, write_text
from twin.scenario.activities import QUANTITIES

from .output import json_text, print_rows, say, wrote

_ALWAYS = ("demanded", "sold")
_MOST_SITES_SHOWN = 20


def print_heading(scenario: Scenario) -> None:
    say(f"{scenario.name}: {scenario.title}" if scenario.parts.title else scenario.name, "bold")


def print_lines(scenario: Scenario, lines: dict[str, float], kind: str = "cost") -> None:
    units, total = scenario.parts.units, sum(lines.values())
    rows = [(name, rate, f"{rate / total + 0.0:.1%}" if total else "") for name, rate in lines.items()]
    print_rows(
        [kind, f"{units.money} per {units.time}", "share"],
        [*rows, ("total", total, "")],
        digits=7,
        total=True,
    )


def print_measures(result: Result) -> None:
    units, intervals = result.scenario.parts.units, result.intervals
    rows = []
    for name, value in result.measures.items():
        ends = [" to ".join(measure_text(name, end) for end in intervals[name])] if name in intervals else []
        rows.append([measure_label(name, units), measure_text(name, value), *ends])
    print_rows(["measure", "value", *(["95% interval"] if intervals else [])], rows)
    if result.cost_quantiles:
        told = ", ".join(f"{share:.0%}: {number(value, 5)}" for share, value in result.cost_quantiles.items())
        say(f"Quantiles of one run's cost rate: {told}")


def print_result(result: Result) -> None:
    scenario, settings, units = result.scenario, result.settings, result.scenario.parts.units
    word = "cycle" if scenario.cyclic else "period"
    told = f"{settings.cycles:,} {word}{'s' * (settings.cycles != 1)}"
    told += f" after {settings.warm_up:,} of warm-up" if settings.warm_up else ""
    told += (
        f", {settings.replications:,} replication{'s' * (settings.replications != 1)}, seed {settings.seed}"
        if scenario.is_random
        else ""
    )
    print_heading(scenario)
    say(f"Policy {policy_text(scenario.policy, 6)}; {told}." if scenario.policy else f"{told}.")
    print_lines(scenario, result.costs)
    if result.revenue:
        print_lines(scenario, result.revenue, "revenue")
    names = {"goods": units.goods, "time": units.time, "count": ""}
    rows = [
        (name, value, names[QUANTITIES[name][1]])
        for name, value in result.quantities.items()
        if abs(value) > 1e-9 or name in _ALWAYS
    ]
    print_rows([f"each {word}", "mean", "unit"], rows, left=(0, 2))
    if result.accounts:
        print_rows(["account", f"per {units.time}"], list(result.accounts.items()), digits=7)
    if result.sites:
        print_sites(result)
    print_measures(result)


def print_sites(result: Result) -> None:
    units = result.scenario.parts.units
    rows = [
        (name, site.cost_rate, measure_text("fill_rate", site.fill_rate), site.mean_stock, site.peak_stock)
        for name, site in result.sites.items()
    ]
    headings = ["site", f"{units.money} per {units.time}", "served at once", "mean stock", "peak stock"]
    print_rows(headings, rows[:_MOST_SITES_SHOWN])
    if len(rows) > _MOST_SITES_SHOWN:
        say(f"{len(rows) - _MOST_SITES_SHOWN:,} more sites are in --json, and in sites.csv with --out.")


def run_paths(out: Path, plot_format: str, trace: bool, scenario: Scenario | None = None) -> list[Path]:
    names = ["summary.json", "scenario.toml", "cycles.csv", "ledger.csv", f"run.{plot_format}"]
    names += ["trace.csv"] * trace + ["sites.csv"] * bool(scenario and len(scenario.sites) > 1)
    return [out / name for name in names]


def write_run(result: Result, paths: list[Path], force: bool, traced: Callable[[], Result]) -> None:
    """`traced` gives the run to draw, which may be only the start of a long one."""
    from analysis.plots import save_plot
    from analysis.plots.runs import run_figure

    summary, scenario, cycles, ledger, plot, *more = paths
    write_text(summary, json_text(result.to_dict()) + "\n", force)
    write_text(scenario, result.scenario.to_toml(), force)
    write_csv(cycles, result.cycles, force)
    write_csv(ledger, result.ledger, force)
    for path in more:
        write_csv(path, result.trace if path.stem == "trace" else result.by_site, force)
    save_plot(run_figure(traced()), plot, force)
    wrote(*paths)
