"""A small table of price scenarios that a visitor edits, and that a link holds as text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets as ipw
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.plant import PARAMETERS, Plant, unit_of, value_of
from repta_kit.report import rounding
from repta_kit.report.findings.investment import market_prices
from repta_kit.report.parameter_words import parameter_name
from repta_kit.widgets.controls.rows import box, button, html, reveal, styled
from repta_kit.widgets.display import markup
from repta_kit.widgets.state.declared import Control, read_number, write
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.scenario import Scenario

MOST_ROWS = 8
Rows = list[dict[str, str]]


@dataclass(frozen=True)
class PriceTable(Control):
    """Its value is None until it is edited: the ``stops``, as multiples of the usual price."""

    def read(self, text: str) -> str:
        rows = _rows(text)
        if not 0 < len(rows) <= MOST_ROWS:
            raise InputError(f"{self.label}: give from 1 to {MOST_ROWS} rows, each with a price.")
        for number, row in enumerate(rows, 1):
            if "price" not in row:
                raise InputError(f"Scenario {number} needs a price of ammonia.")
            for key, typed in row.items():
                row[key] = write(_number(f"Scenario {number}", key, typed))
        _probabilities(rows)
        return _text(rows)

    def text(self, scenario: Scenario) -> str:
        usual = scenario.with_values({"price": None}).value("price")
        rows = [{"price": write(float(f"{usual * factor:.3g}"))} for factor in self.stops]
        return scenario.value(self.key) or _text(rows)

    def frame(self, scenario: Scenario) -> pd.DataFrame:
        """The scenarios as `Study.hedge` takes them. An empty price is the plant's own."""
        rows, plant = _rows(self.text(scenario)), scenario.plant
        columns = {"price": [float(row["price"]) for row in rows]}
        for key in market_prices(plant):
            if any(key in row for row in rows):
                columns[key] = [float(row.get(key, value_of(plant, key))) for row in rows]
        numbers = pd.RangeIndex(1, len(rows) + 1, name="scenario")
        return pd.DataFrame(columns | {"probability": _probabilities(rows)}, numbers)


def _rows(text: str) -> Rows:
    """From "price:probability;2400:0.1;3200:", without the empty cells and rows."""
    keys, *lines = (line.split(":") for line in text.split(";"))
    if any(len(line) != len(keys) for line in lines):
        raise InputError("Each price scenario needs a cell for each column: price;2400;3200.")
    rows = ({k: cell for k, cell in zip(keys, line, strict=True) if cell} for line in lines)
    return [row for row in rows if row]


def _text(rows: Rows) -> str:
    keys = list(dict.fromkeys(["price", *(key for row in rows for key in row)]))
    lines = [keys, *([row.get(key, "") for key in keys] for row in rows)]
    return ";".join(":".join(line) for line in lines)


def _number(where: str, key: str, typed: str) -> float:
    value = read_number(where, typed)
    if key == "probability":
        if not 0 <= value <= 1:
            raise InputError(f"{where}: a probability is from 0 to 1. Write a quarter as 25%.")
    elif typed.endswith("%"):
        raise InputError(f"{where}: give the price itself, and not a percentage.")
    elif key == "price":
        if not 0 <= value <= 1e13:
            raise InputError(f"{where}: the price of ammonia must be from 0 to 1e13, not {typed}.")
    elif key not in PARAMETERS or PARAMETERS[key].form != "prices":
        raise InputError(f"{where}: {key[:60]!r} is not a market price.")
    elif not PARAMETERS[key].low <= value <= PARAMETERS[key].high:
        raise InputError(f"{where}: {PARAMETERS[key].refusal(value)}")
    return value


def _probabilities(rows: Rows) -> list[float]:
    """The rows with none share what the others leave."""
    given = [float(row["probability"]) for row in rows if "probability" in row]
    left, empty = 1 - sum(given), len(rows) - len(given)
    if left < -1e-9 or (left > 1e-9 and not empty):
        raise InputError(
            f"The probabilities add up to {rounding.exact(round(100 * sum(given), 7))}%. "
            "Make that 100%, or leave one empty to take what is left."
        )
    return [float(row.get("probability") or max(left, 0) / empty) for row in rows]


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
        rows = _rows(refused or control.text(scenario))
        shares = [] if refused else _probabilities(rows)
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
            self._inputs.enter(self._key, _text(rows))


def _name(key: str) -> str:
    own = {"price": "Ammonia price", "probability": "Probability"}
    return own.get(key) or parameter_name(key)


def _title(plant: Plant, key: str) -> str:
    if key == "probability":
        return _name(key)
    return f"{_name(key)} ({f'{plant.currency}/t' if key == 'price' else unit_of(plant, key)})"
