"""The `locinv` command: its subcommands, and how errors become exit statuses."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from importlib.util import find_spec
from typing import Annotated

import typer

from locinv.cli.output import BAD_INPUT, INTERRUPTED
from locinv.instances.errors import InputError

_COMMANDS = {
    "solve": "solve",
    "check": "check",
    "compare": "compare",
    "reproduce": "reproduce",
    "generate": "data",
    "convert": "data",
    "export": "export",
    "sweep": "sweep",
    "tune": "tune",
    "simulate": "simulate",
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name, _module in _COMMANDS.items():
    if find_spec(f"locinv.cli.{_module}"):
        app.command(_name)(getattr(import_module(f"locinv.cli.{_module}"), _name))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"locinv {metadata.version('locinv')}")
        raise typer.Exit


@app.callback()
def _locinv(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Proven optima for queueing-based location-inventory problems, and true gaps for heuristics.

    Try `locinv solve telecom`. The exit status is 0 with a solution, 1 with none or an infeasible
    one, 2 for bad input, and 130 after Ctrl-C.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more on its way out, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        app(arguments, prog_name="locinv")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0
