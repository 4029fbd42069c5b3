"""``repta prepare``: work out views of the dashboards before anyone opens them."""

from __future__ import annotations

import argparse
import asyncio
import time

from repta_kit import cache
from repta_kit.cli import servers
from repta_kit.errors import InputError, ReptaError


def options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "links",
        nargs="*",
        metavar="LINK",
        help="an address copied from the browser, in quotes, or a page's name with or without a "
        "query, such as 'sensitivity?site=geraldton' (default: every page's opening view)",
    )
    servers.page_options(parser)
    parser.epilog = "Run it as the server's user, with the server's REPTA_ variables."


def run(options: argparse.Namespace) -> None:
    from repta_kit.serve.pages import PageView, pages_in, view_in
    from repta_kit.serve.preparing import prepare

    pages = pages_in(servers.set_up_pages(options))
    views = [view_in(link, pages) for link in options.links] or list(map(PageView, pages))
    views = list(dict.fromkeys(views))
    print(f"The results are stored in {cache.folder()}", flush=True)
    failures: dict[PageView, ReptaError] = {}
    for number, view in enumerate(views, 1):
        print(f"Preparing {view} ({number} of {len(views)})", flush=True)
        started, outcome = time.monotonic(), "done in"
        try:
            asyncio.run(prepare(view))
        except ReptaError as error:
            failures[view], outcome = error, "failed after"
        print(f"  {outcome} {time.monotonic() - started:.1f} s", flush=True)
    if failures:
        refused = all(isinstance(error, InputError) for error in failures.values())
        causes = (f"Could not prepare {view}: {error}" for view, error in failures.items())
        raise (InputError if refused else ReptaError)("\n".join(causes))
