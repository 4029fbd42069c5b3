"""The plans that a visitor has pinned: their names, their figures, and one workbook of them all."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import ipywidgets as ipw
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.report import findings
from repta_kit.results.plan import Plan
from repta_kit.widgets.controls.rows import Row, box, button, html, reveal
from repta_kit.widgets.display import markup
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.scenario import MOST_PINS, Scenario

_KEY_FIGURES = 4
_CAPTION = "Differences above are from the one pinned last. Nothing converts a currency."


class Pins:
    """Places count from the plan that was pinned first."""

    def __init__(self, inputs: Inputs, download: Callable[[dict[str, Plan]], None]) -> None:
        self._inputs = inputs
        self._plans: dict[str, Plan] = {}
        self.names: list[Row] = []
        self._rows, self._table = box("pin-names"), html()
        self.download = button("download", "All pinned plans", lambda: download(self._plans))
        heading = markup.tag("h2", "heading", "Pinned plans") + markup.tag("p", "caption", _CAPTION)
        inside = html("", heading), self._rows, self._table, box("buttons actions", self.download)
        self.widget = box("card wide card-pins hidden", *inside)

    def add(self) -> None:
        """Pin the plan that is shown."""

        def pinned(old: Scenario) -> Scenario:
            if not can_pin(old):
                return old
            free = (f"Plan {n}" for n in range(len(old.pins) + 1, 2 * MOST_PINS + 2))
            name = next(name for name in free if name not in _names(old))
            return old.with_pins([replace(old.bare, name=name), *old.pins])

        self._inputs.change("pin", pinned)

    def remove(self, place: int = -1) -> None:
        def without(old: Scenario) -> Scenario:
            pins = old.pins[::-1]
            del pins[place : place + 1 or None]
            return old.with_pins(pins[::-1])

        self._inputs.change("pin", without)

    def sync(self, plans: Sequence[Plan | None]) -> None:
        """``plans`` are those of the pins, the latest first, as far as they are solved."""
        names = _names(self._inputs.scenario)
        reveal(self.widget, bool(names))
        while len(self.names) < len(names):
            self._add_row(len(self.names))
        for place, (row, line) in enumerate(zip(self.names, self._rows.children, strict=True)):
            reveal(line, place < len(names))
            if place < len(names):
                problem = self._inputs.problems.get(f"pin {place}", "")
                row.fill(row.control.value if problem else names[place])
                row.describe(f"Name of plan {place + 1}", problem=problem)
        solved = {
            name: plan
            for name, plan in zip(names, plans[::-1], strict=True)
            if isinstance(plan, Plan)
        }
        self.download.disabled = len(solved) < len(names)
        if [(name, id(plan)) for name, plan in solved.items()] != [
            (name, id(plan)) for name, plan in self._plans.items()
        ]:
            self._plans = solved
            self._table.value = _folded(findings.compare_table(solved)) if solved else ""

    def _add_row(self, place: int) -> None:
        self.names.append(Row("pin-name", "entry", partial(self._rename, place)))
        remove = button("", "×", partial(self.remove, place))
        remove.tooltip = f"Remove plan {place + 1}"
        line: ipw.Box = box("beside", self.names[-1].widget, remove)
        self._rows.children += (line,)

    def _rename(self, place: int, text: str) -> None:
        def renamed(old: Scenario) -> Scenario:
            pins, name, others = old.pins[::-1], " ".join(text.split()), _names(old)
            del others[place]
            if not 0 < len(name) <= 60 or name in others:
                raise InputError(
                    f"{name[:60]!r} cannot be its name. Give one of its own, up to 60 letters."
                )
            pins[place] = replace(pins[place], name=name)
            return old.with_pins(pins[::-1])

        self._inputs.change(f"pin {place}", renamed)


def _folded(table: pd.DataFrame) -> str:
    """The key figures, with the rest behind a fold so that the page's charts stay near."""
    first, rest = (markup.table(rows) for rows in (table[:_KEY_FIGURES], table[_KEY_FIGURES:]))
    return f"{first}<details><summary>Sizes, costs by part and more</summary>{rest}</details>"


def can_pin(scenario: Scenario) -> bool:
    """Whether there is room for the plan that is shown, and it is not pinned already."""
    pins = scenario.pins
    return len(pins) < MOST_PINS and all(pin.bare.query != scenario.bare.query for pin in pins)


def _names(scenario: Scenario) -> list[str]:
    """A link may leave a name out, or give one twice."""
    names: list[str] = []
    for number, pin in enumerate(scenario.pins[::-1], 1):
        name = pin.name or f"Plan {number}"
        names.append(f"{name} ({number})" if name in names else name)
    return names
