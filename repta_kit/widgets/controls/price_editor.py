"""The boxes in which a visitor edits a `PriceTable`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import ipywidgets as ipw

from repta_kit.errors import InputError
from repta_kit.plant import PARAMETERS, Plant, unit_of, value_of
from repta_kit.report import rounding
from repta_kit.report.findings.investment import market_prices
from repta_kit.report.parameter_words import parameter_name
from repta_kit.widgets.controls.rows import box, button, html, reveal, styled
from repta_kit.widgets.display import markup
from repta_kit.widgets.state.declared import write
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.price_table import (
    MOST_ROWS,
    PriceTable,
    probabilities,
    read_rows,
    write_rows,
)


class PriceEditor:
    """A row of boxes for each scenario, and an empty one for the next."""

    kind = "table"

    def __init__(self, key: str, inputs: Inputs) -> None:
        self._key, self._inputs = key, inputs
        self._keys: Sequence[str] = ()
        self._quiet = False
        self._label, self._under, self._grid = html(), html(), box("sheet")
        self._titles: list[ipw.HTML] = []
        self._lines: list[tuple[ipw.Box, dict[str, ipw.Text]]] = []
        self.widget = box(f"prices key-{key}", self._label, self._grid, self._under)

    def sync(self) -> None:
        scenario, problem = self._inputs.scenario, self._inputs.problems.get(self._key, "")
        control, plant = scenario.controls[self._key], scenario.plant
        assert isinstance(control, PriceTable)
        self._lay_out(["price", *market_prices(plant), "probability"])
        refused = self._inputs.refused.get(self._key)
        rows = read_rows(control.text(scenario))
        with suppress(InputError):  # A link's may be no table at all.
            rows = read_rows(refused) if refused else rows
        shares = [] if refused else probabilities(rows)
        self._quiet = True
        for at, (line, boxes) in enumerate(self._lines):
            row = rows[at] if at < len(rows) else {}
            for key, entry in boxes.items():
                entry.value, entry.placeholder = row.get(key, ""), ""
                if key == "probability" and at < len(shares):
                    entry.placeholder = rounding.percent(shares[at], 3)
                    entry.value = entry.value and f"{100 * shares[at]:.12g}%"
                elif key in PARAMETERS and row:
                    entry.placeholder = write(value_of(plant, key))
            boxes["price"].placeholder = "" if row else "add"
            line.children[-1].disabled = not row or len(rows) == 1
            reveal(line, at <= len(rows))
        self._quiet = False
        for key, title in zip(self._keys, self._titles, strict=True):
            title.value = markup.tag("span", "hint", _title(plant, key))
        self._label.value = markup.tag("span", "label", control.label)
        still = " The last good table is still in use." if refused else ""
        self._under.value = markup.problem(problem + still) + markup.tag(
            "span", "hint", control.hint
        )

    def _lay_out(self, keys: list[str]) -> None:
        if keys == self._keys:
            return
        self._keys, self._titles, self._lines = keys, [html() for _ in keys], []
        for at in range(MOST_ROWS):
            boxes = {
                key: styled(
                    ipw.Text, "", continuous_update=False, description=f"Scenario {at + 1}: {name}"
                )
                for key in keys
                for name in [_name(key)]
            }
            for entry in boxes.values():
                entry.observe(self._edited, "value")
            remove = button("", "×", lambda at=at: self._edited(without=at))  # type: ignore[misc]
            remove.tooltip = f"Remove scenario {at + 1}"
            number = html("", markup.tag("span", "hint", str(at + 1)))
            self._lines.append((box("line", number, *boxes.values(), remove), boxes))
        head = box("line head", html(), *self._titles, html())
        self._grid.children = head, *(line for line, _ in self._lines)

    def _edited(self, change: Any = None, without: int | None = None) -> None:
        with self._inputs.lock:
            if self._quiet:
                return
            apart = str.maketrans(":;", "  ")
            rows = [
                {key: entry.value.translate(apart).strip() for key, entry in boxes.items()}
                for at, (_, boxes) in enumerate(self._lines)
                if at != without
            ]
            self._inputs.enter(self._key, write_rows(rows))


def _name(key: str) -> str:
    own = {"price": "Ammonia price", "probability": "Probability"}
    return own.get(key) or parameter_name(key)


def _title(plant: Plant, key: str) -> str:
    if key == "probability":
        return _name(key)
    return f"{_name(key)} ({f'{plant.currency}/t' if key == 'price' else unit_of(plant, key)})"
