"""Keeping every panel true to the scenario: current, growing, estimated, dimmed or in error."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from repta_kit.errors import ReptaError
from repta_kit.widgets import settings
from repta_kit.widgets.display import markup
from repta_kit.widgets.display.panel import Items, Panel, items_of
from repta_kit.widgets.failures import detached, explain, log_failure, traceback_of
from repta_kit.widgets.running.result_cache import result_cache
from repta_kit.widgets.running.runner import Lookup
from repta_kit.widgets.running.steps import Call, Results, Steps
from repta_kit.widgets.state.scenario import Scenario

_REST_SECONDS = 2.0
"""Between two redrawings of unfinished results, since Altair holds the GIL against their solve."""
_OPENING_SECONDS = 1.5
"""Stored results arrive within this of a page's start, so nothing unfinished is drawn sooner."""


@dataclass(eq=False)
class View:
    """A panel, the function that fills it, and what it was last filled from."""

    call: Call
    panel: Panel
    title: str = ""
    caption: str = ""
    key: Hashable = None
    serials: tuple[int, ...] | None = None
    drawn_at: float = 0.0


class Cards:
    """Draws on a thread of its own, so that a chart never waits for a solve."""

    def __init__(
        self, steps: Steps, lookup: Lookup, lock: threading.Condition, changed: Callable[[], None]
    ) -> None:
        self._steps, self._lookup, self._lock, self._changed = steps, lookup, lock, changed
        self.views: dict[str, View] = {}
        self._drawn = result_cache(12_000_000, _bytes)
        self._due: list[tuple[View, Hashable, Scenario, Results]] = []
        self.told: set[int] = set()
        """The ids of the steps' errors that a panel shows."""
        self._closed = False
        self._open_at = 0.0
        self._thread = threading.Thread(target=self._work, name="repta painter", daemon=True)

    @property
    def busy(self) -> bool:
        return bool(self._due)

    def start(self) -> None:
        if self._thread.ident is None:
            self._open_at = time.monotonic() + _OPENING_SECONDS
            self._thread.start()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._lock.notify_all()

    def refresh(
        self, scenario: Scenario, estimate: Callable[[], Any], failure: Exception | None
    ) -> None:
        """Show at once what is known, dim what is not, and queue what can now be drawn.

        An error is shown once, in the first panel that needs the step. ``failure`` is that of
        the first step, without which there is no answer. The answer is given no step's estimates.
        """
        self._due = []
        told = self.told = set()
        for name, view in sorted(self.views.items(), key=lambda item: item[0] != "answer"):
            key = self._steps.key(view.call, scenario)
            if (items := self._drawn.get(key)) is not None:
                self._show(view, "current", items, key)
                continue
            headline = name == "answer"
            results = self._steps.inputs(view.call, scenario, self._lookup, estimates=not headline)
            if headline and failure is not None:
                results = Results(ready=False, error=failure)
            if results.ready:
                if (view.key, view.serials) != (key, results.serials):
                    self._due.append((view, key, scenario, results))
                if view.key != key:
                    guessing = headline and view.panel.state == "estimate"
                    self._guess(view, estimate() if guessing else None)
            elif results.error is not None and id(results.error) not in told:
                told.add(id(results.error))
                self._show(view, "error", _failure(results.error))
            else:
                self._guess(view, estimate() if headline else None)
        if self._due:
            self._lock.notify_all()

    def _guess(self, view: View, content: Any) -> None:
        if content is None:
            self._dim(view)
        else:
            self._show(view, "estimate", items_of(content))

    def _dim(self, view: View) -> None:
        if view.panel.state in ("error", "waiting"):
            self._show(view, "waiting", [])
        else:
            self._show(view, "stale", None)

    def _show(self, view: View, state: str, items: Items | None, key: Hashable = None) -> None:
        view.key, view.serials = key, None
        if state != view.panel.state or (items is not None and items is not view.panel.items):
            view.panel.show(state, items)

    def _next(self) -> tuple[View, Hashable, Scenario, Results] | None:
        """The answer, and new and finished results, at once. Others wait for a rest."""
        with self._lock:
            while not self._closed:
                opening = self._open_at - time.monotonic()
                for due in self._due:
                    view, key, _, results = due
                    new = view.key != key and opening <= 0
                    if new or results.complete or view is self.views.get("answer"):
                        return due
                last = max((view.drawn_at for view in self.views.values()), default=0)
                rest = opening if opening > 0 else last + _REST_SECONDS - time.monotonic()
                if self._due and rest <= 0:
                    return min(self._due, key=lambda due: due[0].drawn_at)
                self._lock.wait(rest if self._due else None)
        return None

    def _work(self) -> None:
        while (turn := self._next()) is not None:
            view, key, scenario, results = turn
            state = "current" if results.complete else "partial"
            state = "estimate" if results.estimated else state
            try:
                items = items_of(self._steps.apply(view.call, scenario, results.values))
            except Exception as error:
                log_failure(f"The card {view.call.function.__name__!r}", error)
                state, items = "error", _failure(detached(error))
            with self._lock:
                if view is not self.views.get("answer"):
                    view.drawn_at = time.monotonic()
                if state == "current":
                    self._drawn[key] = items
                if any(due[:2] == (view, key) for due in self._due):
                    if items or results.complete:
                        self._show(view, state, items, key)
                    view.key, view.serials = key, results.serials
                self._changed()


def _bytes(items: Items) -> int:
    return sum(len(text) for item in items for text in item.values())


def _failure(error: Exception) -> Items:
    return [{"html": error_html(error)}]


def error_html(error: Exception) -> str:
    """An error in words, and for an analyst its traceback. A visitor never sees code or paths."""
    lines = "" if settings.served() else traceback_of(error)
    unexpected = not isinstance(error, ReptaError)
    said = explain(error) if unexpected else markup.in_words(explain(error))
    return markup.problem(said) + markup.traceback(lines, unfolded=unexpected)
