"""Runs the manual's examples and the scenario scripts, and keeps the reference pages complete."""

import re
import runpy
import shlex
import shutil

import pytest

import analysis
import analysis.plots
from scenarios.cli import app
from scenarios.library import FOLDER
from tests.support import ROOT
from twin.language.formula import FUNCTIONS
from twin.language.tables import Table
from twin.scenario.activities import ACTIVITIES, QUANTITIES

PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
SCRIPTS = sorted(
    path for path in (ROOT / "scenarios").glob("*.py") if path.stem not in ("__init__", "library")
)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "page", [page for page, text in PAGES.items() if re.search("```(sh|python)\n", text)]
)
def test_examples(page, twin_command, folder, monkeypatch):
    """`toml` and `csv` blocks that name a file are saved, and a `text` block quotes the commands above it."""
    monkeypatch.setattr("analysis.pages.playback._shown_in_window", lambda *_: False)
    shutil.copytree(FOLDER, folder / "scenarios" / "files")
    printed = ""
    for kind, block in BLOCK.findall(PAGES[page]):
        if named := re.match(r"# (\S+\.(?:toml|csv))\n", block):
            (folder / named[1]).write_text(block[named.end() :])
        elif kind == "python":
            exec(block, {})
        elif kind == "sh":
            lines = block.replace("\\\n", " ").splitlines()
            runs = [
                twin_command(*shlex.split(line, comments=True)[1:], status=int("exits with 1" in line))
                for line in lines
            ]
            printed = squeezed(" ".join(run.stdout for run in runs))
        elif kind == "text":
            assert [line for line in block.splitlines() if squeezed(line) not in printed] == []


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_scenario_script_runs(script, folder, capsys):
    runpy.run_path(str(script))
    printed = capsys.readouterr().out
    assert printed
    if script.stem == "generate_sales":
        assert printed.splitlines()[:2] == (FOLDER / "generated-sales.csv").read_text().splitlines()[:2]


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page, text in PAGES.items()
        for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    ]
    assert len(links) > 30
    assert [(page, link) for page, link in links if not ((ROOT / page).parent / link).exists()] == []


def keys_of(table):
    own = {field.alias or key for key, field in table.model_fields.items()}
    # A test may have added a mechanism of its own.
    ours = (kind for kind in table.__subclasses__() if kind.__module__.startswith("twin."))
    return own.union(*map(keys_of, ours))


def test_every_key_command_and_name_is_described():
    priced = {name for name, activity in ACTIVITIES.items() if activity.priced}
    keys = keys_of(Table) | {*priced, *QUANTITIES, *FUNCTIONS}
    wanted = {
        ("scenario-format", "networks", "randomness", "learning", "validation", "ordering"): keys,
        ("commands",): {command.name for command in app.registered_commands},
        ("python-api",): {*analysis.__all__, *analysis.plots.__all__},
    }
    for pages, names in wanted.items():
        code = " ".join(re.findall(r"`([^`\n]+)`", "\n".join(PAGES[f"docs/{page}.md"] for page in pages)))
        assert names - set(re.findall(r"\w+", code)) == set()
