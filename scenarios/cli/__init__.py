"""The `twin` command. Heavy libraries are imported inside each command, so that `--help` is instant."""

import atexit
import gc
from collections.abc import Callable
from typing import Annotated

import typer

from .commands import browse, fit, optimize, plan, present, replay, serve, simulate, studies, validate
from .options import command
from .streams import prepare_streams

app = typer.Typer(
    help="Simulate a warehouse, check an inventory model against it, and find a better policy.\n\n"
    "Start with 'twin demo'. SCENARIO is a name from 'twin list', or the path of a TOML file.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
fitting = typer.Typer(
    help="Fit demand, decay, growth or learning to your own files.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": present.demo,
    "list": browse.list_scenarios,
    "show": browse.show,
    "new": browse.new,
    "simulate": simulate.simulate,
    "compare": simulate.compare,
    "validate": validate.validate,
    "optimize": optimize.optimize,
    "sensitivity": studies.sensitivity,
    "sweep": studies.sweep,
    "learn": studies.learn,
    "replay": replay.replay,
    "plan": plan.plan,
    "serve": serve.serve,
    "watch": present.watch,
    "report": present.report,
}
for name, function in _COMMANDS.items():
    app.command(name)(command(function))
for function in (fit.demand, fit.decay, fit.growth, fit.learning):
    fitting.command()(command(function))
app.add_typer(fitting, name="fit")


def _print_version(asked: bool) -> None:
    if asked:
        from twin import __version__

        print(f"inventory-twin {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    prepare_streams()
    # Python would otherwise search its imports for garbage as they load, and again as it exits: a third of a
    # short command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    app(prog_name="twin")
