"""The `locinv` command: its subcommands, and how errors become exit statuses."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import metadata
from typing import Annotated

import typer

from locinv.cli import check, compare, data, export, reproduce, simulate, solve, sweep, tune
from locinv.cli.output import BAD_INPUT, INTERRUPTED, NO_SOLUTION
from locinv.instances.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    solve.solve,
    check.check,
    compare.compare,
    reproduce.reproduce,
    data.generate,
    data.convert,
    export.export,
    sweep.sweep,
    tune.tune,
    simulate.simulate,
):
    app.command()(_command)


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
    _prepare_streams()
    try:
        status = _run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT
    except OSError as error:
        try:
            sys.stdout.flush()
        except OSError:
            # Python flushes once more on its way out, and would fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        if not isinstance(error, BrokenPipeError):
            print(f"Error: {error}", file=sys.stderr)
        return NO_SOLUTION
    except MemoryError:
        print("Error: out of memory", file=sys.stderr)
        return NO_SOLUTION
    except KeyboardInterrupt:
        return INTERRUPTED
    return status


def _prepare_streams() -> None:
    """Survive a closed stream, and a terminal that cannot show every name."""
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
            setattr(sys, name, os.fdopen(descriptor, "w"))
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _run(arguments: Sequence[str] | None) -> int:
    try:
        app(arguments, prog_name="locinv")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0
