"""Runs in a notebook's kernel, and takes its pages to the end with no browser."""

from __future__ import annotations

import html
import re

from repta_kit.errors import InputError, ReptaError
from repta_kit.widgets import Page


def check_link() -> None:
    """Refuse a link that a page can use only a part of, since that would be another view."""
    if problems := [problem for page in _pages() for problem in page._inputs.link_problems]:
        raise InputError(*problems)


def finish() -> None:
    """Wait until each page is solved and drawn. Raises the first failure of a step or a card."""
    for page in _pages():
        # An unseen page does not go on to the neighbouring positions of its sliders.
        page._start(seen=False)
        with page._lock:
            # The runner has more than the steps: the pinned plan, and those without each feature.
            while page._runner.pending is not None or page._cards.busy:
                page._lock.wait(0.2)
        for step in page._steps.named:
            page.result(step)
        for name, view in page._cards.views.items():
            if view.panel.state == "error":
                words = html.unescape(re.sub("<[^>]*>", " ", view.panel.items[0]["html"]))
                raise ReptaError(f"The card {name!r} failed. {' '.join(words.split())}")


def _pages() -> list[Page]:
    pages = (page for page in Page._open.values() if isinstance(page, Page))
    return [page for page in pages if "rk-closed" not in page.widget._dom_classes]
