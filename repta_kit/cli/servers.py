"""``repta dashboard`` and ``repta lab``."""

from __future__ import annotations

import argparse
import os
import secrets
from collections.abc import Callable
from pathlib import Path

from repta_kit.errors import InputError
from repta_kit.files import bundled


def page_options(parser: argparse.ArgumentParser) -> None:
    """The options that change what a page does, which ``repta prepare`` takes too."""
    parser.add_argument(
        "--notebooks", metavar="FOLDER", help="use your own copy, such as `repta lab` makes"
    )
    parser.add_argument(
        "--plant", metavar="FILE", help="the plant file that every page opens on; also REPTA_PLANT"
    )
    parser.add_argument(
        "--weather",
        metavar="FILE",
        action="append",
        help="the weather file or bundled site that every page opens on. Give it twice for a wind "
        "file and a solar file; also REPTA_WEATHER",
    )
    parser.add_argument(
        "--no-fetch",
        action="store_true",
        help="do not let pages fetch weather for coordinates; also REPTA_FETCH=0",
    )


def set_up_pages(options: argparse.Namespace) -> Path:
    """Set the environment that every page's kernel inherits, and return the notebooks' folder."""
    os.environ.pop("REPTA_TOKEN", None)
    if options.no_fetch:
        os.environ["REPTA_FETCH"] = "0"
    given = {"REPTA_PLANT": options.plant and [options.plant], "REPTA_WEATHER": options.weather}
    for variable, names in given.items():
        # A page runs in the notebooks' folder, so it needs whole paths.
        if names := names or [*filter(None, os.environ.get(variable, "").split(os.pathsep))]:
            os.environ[variable] = os.pathsep.join(map(_whole_path, names))
    if any(map(os.environ.get, given)):
        from repta_kit.widgets.state.project import OwnProject

        OwnProject.of(None, None)  # So that a fault in either is named now, and not to a visitor.
    return Path(options.notebooks).expanduser() if options.notebooks else bundled("notebooks")


def dashboard_options(parser: argparse.ArgumentParser) -> None:
    _shared_options(parser, 8866)
    page_options(parser)
    parser.add_argument(
        "--no-prepare",
        action="store_true",
        help="do not work out each page's opening view while the server is idle",
    )
    add = parser.add_argument_group("for a team").add_argument
    add("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    add(
        "--token",
        nargs="?",
        const=True,
        help="let in only those who have this token, or a new random one; also REPTA_TOKEN",
    )
    add(
        "--public-without-token",
        action="store_true",
        help="let in everyone who can reach the address",
    )
    add("--base-url", default="/", metavar="PATH", help="the path that a proxy serves it under")
    add(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a host name or IP address that a proxy on this machine passes on",
    )
    add(
        "--max-pages",
        type=_whole(1, 10_000),
        default=20,
        metavar="N",
        help="the most pages open at once (default: %(default)s)",
    )
    add(
        "--grace",
        type=_whole(1, 1_000_000),
        default=20,
        metavar="SECONDS",
        help="end a page's work when it has been out of touch this long (default: %(default)s)",
    )


def dashboard(options: argparse.Namespace) -> None:
    from repta_kit.serve.dashboard import serve

    token = os.environ.get("REPTA_TOKEN")
    if options.token is True:
        token = token or secrets.token_urlsafe(24)
    elif options.token is not None:
        token = options.token
    if token is not None and not token.strip():
        raise InputError("The token is empty. Give --token alone to have one made.")
    serve(
        set_up_pages(options),
        host=options.host,
        port=options.port,
        token=token or "",
        public=options.public_without_token,
        base_url=options.base_url,
        host_names=options.allow_host,
        max_pages=options.max_pages,
        grace_seconds=options.grace,
        open_browser=not options.no_browser,
        prepare=not options.no_prepare,
    )


def lab_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        default="repta_notebooks",
        metavar="FOLDER",
        help="where the copy is kept; nothing in it is overwritten (default: %(default)s)",
    )
    _shared_options(parser, 8888)
    parser.epilog = "Any other option, written as --name=value, goes to JupyterLab."


def lab(options: argparse.Namespace) -> None:
    from repta_kit.serve.lab import copy_notebooks, launch

    folder = Path(options.folder).expanduser()
    changed = copy_notebooks(folder)
    print(f"The notebooks are in {folder.resolve()}", flush=True)
    if changed:
        print(f"Kept your own {', '.join(changed)}. Rename one to get a new copy.", flush=True)
    arguments = ["--no-browser"] if options.no_browser else []
    if options.port is not None:
        arguments += [f"--port={options.port}", "--port-retries=0"]
    launch(folder, arguments + options.for_jupyter)


def _whole_path(name: str) -> str:
    path = Path(name).expanduser()
    return str(path.resolve()) if path.exists() else name


def _shared_options(parser: argparse.ArgumentParser, usual_port: int) -> None:
    parser.add_argument(
        "--port",
        type=_whole(0, 65535),
        metavar="N",
        help=f"the port to listen on (default: the first free one from {usual_port})",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def _whole(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, {low} to {high}")
        return int(text)

    return convert
