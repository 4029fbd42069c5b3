"""The ``repta`` command."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence

from repta_kit.cli import prepare, printing, servers, size
from repta_kit.errors import InputError, ReptaError
from repta_kit.startup import STOPPED_CODE, STOPPED_MESSAGE
from repta_kit.version import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 2 for bad input, 1 for no result and 130 for Ctrl-C."""
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        print(STOPPED_MESSAGE, file=sys.stderr)
        return STOPPED_CODE


def _run(arguments: Sequence[str] | None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=printing.PLAIN_LETTERS)
    parser = _parser()
    options, options_left = parser.parse_known_args(arguments)
    if options_left and options.command != "lab":
        parser.error(f"unrecognized arguments: {' '.join(options_left)}")
    if options.command is None:
        parser.print_help()
        return 2
    options.for_jupyter = options_left
    try:
        options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ReptaError, OSError) as error:
        print(f"repta: {error}", file=sys.stderr)
        return 1 if isinstance(error, OSError) or not isinstance(error, InputError) else 2
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="repta",
        description="Size a wind and solar ammonia plant for the least cost per tonne.",
    )
    parser.add_argument("--version", action="version", version=f"repta_kit {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands")
    for name, summary, declare, run in [
        ("dashboard", "open the dashboards", servers.dashboard_options, servers.dashboard),
        ("prepare", "work out views of the dashboards in advance", prepare.options, prepare.run),
        ("lab", "open a copy of the notebooks in JupyterLab", servers.lab_options, servers.lab),
        ("size", "size a plant and print the result", size.options, size.run),
    ]:
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        declare(command)
        command.set_defaults(run=run)
    return parser
