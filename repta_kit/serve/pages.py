"""Which notebooks of a folder are pages, and which view of one a link holds."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from repta_kit.errors import InputError
from repta_kit.page_names import TITLES, title_of
from repta_kit.serve import HOME

ROUTE = "voila/render/"
"""What comes between the base URL and a page's file name."""
# They run long solves as they load, and their point is the code, which Voilà hides.
_FOR_ANALYSTS = ("a_real_project.ipynb", "the_method.ipynb")


@dataclass(frozen=True)
class PageView:
    """A page with the settings of a link. With no query, it is the page's opening view."""

    notebook: Path
    query: str = ""

    def __str__(self) -> str:
        return f"{self.notebook.stem}?{self.query}" if self.query else self.notebook.stem


def home_first(notebook: Path) -> tuple[bool, str]:
    """The key that notebooks are sorted by."""
    return notebook.name != HOME, notebook.name


def pages_in(folder: Path) -> list[Path]:
    """The notebooks that are served, the home page first."""
    pages = [
        path
        for path in folder.glob("*.ipynb")
        if path.is_file() and path.name not in _FOR_ANALYSTS and not path.name.startswith(".")
    ]
    if not pages:
        raise InputError(f"There is no notebook to serve in {folder}.")
    return sorted(pages, key=home_first)


def titles_of(pages: list[Path]) -> dict[str, str]:
    """Each page's title by its name, the stock pages first. A copy of one goes by its own name."""
    titles = {name: title for name, title in TITLES.items() if name in (p.stem for p in pages)}
    for page in pages:
        stated = None
        with suppress(OSError, ValueError, LookupError, TypeError):
            stated = json.loads(page.read_bytes())["metadata"]["title"]
        if isinstance(stated, str) and stated not in (*TITLES.values(), *titles.values()):
            titles[page.stem] = stated
        titles.setdefault(page.stem, title_of(page.stem))
    return titles


def without_token(query: str) -> str:
    """A query less the server's token, which must not reach a page or a shared link."""
    return "&".join(pair for pair in query.split("&") if pair.split("=")[0] != "token")


def view_in(link: str, pages: list[Path]) -> PageView:
    """The view in an address from the browser, or in a page's name with or without a query."""
    place, _, query = link.strip().partition("#")[0].partition("?")
    query = without_token(query)
    _, scheme, rest = place.partition("://")
    # A server's own address, with any base URL, leads to its home page.
    if ROUTE not in place and (place.endswith("/") or (scheme and "/" not in rest)):
        return PageView(pages[0], query)
    name = unquote(place.rpartition(ROUTE)[2])
    for page in pages:
        if name in (page.name, page.stem):
            return PageView(page, query)
    names = ", ".join(page.stem for page in pages)
    raise InputError(f"There is no page {name!r}. The pages are {names}.")
