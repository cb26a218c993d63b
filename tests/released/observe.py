"""What a release shows its users. `python -m tests.released.observe FILE` records it as JSON."""

import inspect
import json
import sys
from importlib import import_module
from pathlib import Path

import typer.main
from typer.testing import CliRunner

from scenarios import load, names
from scenarios.cli import app
from scenarios.library import FOLDER, MODELS
from twin import simulate

PACKAGES = ("twin", "scenarios", "analysis", "analysis.plots")
SALES = str(FOLDER / "generated-sales.csv")
COMMANDS = {
    "simulate": ["simulate", "trade-credit"],
    "simulate at random": ["simulate", "shelf-life", "--replications", "5", "--periods", "20"],
    "compare": ["compare", "reorder-point", "--with", "s=5,S=11", "--replications", "5", "--periods", "20"],
    "validate": ["validate", "trade-credit"],
    "validate tables": ["validate", "fresh-backlog", "--tables"],
    "optimize": ["optimize", "eoq"],
    "sensitivity": ["sensitivity", "fresh-backlog", "--on", "exact", "--parameter", "h"],
    "sweep": ["sweep", "eoq", "--vary", "K=5:10:3"],
    "learn": ["learn", "screening", "--cycles", "3"],
    "fit demand": ["fit", "demand", SALES, "--column", "Croissants"],
    "replay": ["replay", "shelf-life", SALES, "--column", "Croissants"],
}


def result_of(name):
    """A shipped scenario's run, or with `NAME as published` its paper's."""
    scenario = load(name.split()[0])
    scenario = scenario.as_published() if " " in name else scenario
    result = simulate(scenario).to_dict()
    story = simulate(scenario, cycles=3, warm_up=0, replications=1, trace=True)
    return {
        "figures": {key: result[key] for key in result.keys() - {"version", "run", "notes"}},
        "cycles": story.cycles.to_dict("list"),
        "postings": story.ledger.groupby("line")[["amount", "cash"]].sum().to_dict("index"),
        "columns": {table: list(getattr(story, table).columns) for table in ("ledger", "trace", "summary")},
    }


def arguments_of(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{package}.{name}"] = arguments_of(value) if inspect.isfunction(value) else []
            for member in dir(value) if inspect.isclass(value) else ():
                method = inspect.getattr_static(value, member)
                if inspect.isfunction(method) and not member.startswith("_"):
                    found[f"{package}.{name}.{member}"] = arguments_of(method)
    return found


def flags(command=None, path="twin"):
    command = command or typer.main.get_command(app)
    options = [each for each in command.params if each.param_type_name == "option"]
    found = {path: sorted(flag for each in options for flag in (*each.opts, *each.secondary_opts))}
    for name, child in getattr(command, "commands", {}).items():
        found |= flags(child, f"{path} {name}")
    return found


def keys_in(value, path=""):
    if isinstance(value, dict):
        return {path} | {key for name, item in value.items() for key in keys_in(item, f"{path}/{name}")}
    if isinstance(value, list):
        return {path} | {key for item in value for key in keys_in(item, f"{path}[]")}
    return {path}


def json_keys(name):
    return sorted(keys_in(json.loads(CliRunner().invoke(app, [*COMMANDS[name], "--json"]).stdout)))


if __name__ == "__main__":
    runs = [*names(), *(f"{name} as published" for name in MODELS)]
    record = {
        "results": {name: result_of(name) for name in runs},
        "signatures": signatures(),
        "flags": flags(),
        "json_keys": {name: json_keys(name) for name in COMMANDS},
    }
    lines = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in record.items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")
