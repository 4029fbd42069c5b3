"""A small table of price scenarios that a visitor edits, and that a link holds as text."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.plant import PARAMETERS, value_of
from repta_kit.report import rounding
from repta_kit.report.findings.investment import market_prices
from repta_kit.widgets.state.declared import Control, read_number, write
from repta_kit.widgets.state.scenario import Scenario

MOST_ROWS = 8
Rows = list[dict[str, str]]


@dataclass(frozen=True)
class PriceTable(Control):
    """Its value is None until it is edited: the ``stops``, as multiples of the usual price."""

    def read(self, text: str) -> str:
        rows = read_rows(text)
        if not 0 < len(rows) <= MOST_ROWS:
            raise InputError(f"{self.label}: give from 1 to {MOST_ROWS} rows, each with a price.")
        for number, row in enumerate(rows, 1):
            if "price" not in row:
                raise InputError(f"Scenario {number} needs a price of ammonia.")
            for key, typed in row.items():
                row[key] = write(_number(f"Scenario {number}", key, typed))
        probabilities(rows)
        return write_rows(rows)

    def text(self, scenario: Scenario) -> str:
        usual = scenario.with_values({"price": None}).value("price")
        rows = [{"price": write(float(f"{usual * factor:.3g}"))} for factor in self.stops]
        return scenario.value(self.key) or write_rows(rows)

    def frame(self, scenario: Scenario) -> pd.DataFrame:
        """The scenarios as `Study.hedge` takes them. An empty price is the plant's own."""
        rows, plant = read_rows(self.text(scenario)), scenario.plant
        columns = {"price": [float(row["price"]) for row in rows]}
        for key in market_prices(plant):
            if any(key in row for row in rows):
                columns[key] = [float(row.get(key, value_of(plant, key))) for row in rows]
        numbers = pd.RangeIndex(1, len(rows) + 1, name="scenario")
        return pd.DataFrame(columns | {"probability": probabilities(rows)}, numbers)


def read_rows(text: str) -> Rows:
    """From "price:probability;2400:0.1;3200:", without the empty cells and rows."""
    keys, *lines = (line.split(":") for line in text.split(";"))
    if any(len(line) != len(keys) for line in lines):
        raise InputError("Each price scenario needs a cell for each column: price;2400;3200.")
    rows = ({k: cell for k, cell in zip(keys, line, strict=True) if cell} for line in lines)
    return [row for row in rows if row]


def write_rows(rows: Rows) -> str:
    keys = list(dict.fromkeys(["price", *(key for row in rows for key in row)]))
    lines = [keys, *([row.get(key, "") for key in keys] for row in rows)]
    return ";".join(":".join(line) for line in lines)


def _number(where: str, key: str, typed: str) -> float:
    value = read_number(where, typed, percent=key == "probability")
    if key == "probability":
        if not 0 <= value <= 1:
            raise InputError(f"{where}: a probability is from 0 to 1. Write a quarter as 25%.")
    elif key == "price":
        if not 0 <= value <= 1e13:
            raise InputError(f"{where}: the price of ammonia must be from 0 to 1e13, not {typed}.")
    elif key not in PARAMETERS or PARAMETERS[key].form != "prices":
        raise InputError(f"{where}: {key[:60]!r} is not a market price.")
    elif not PARAMETERS[key].low <= value <= PARAMETERS[key].high:
        raise InputError(f"{where}: {PARAMETERS[key].refusal(value)}")
    return value


def probabilities(rows: Rows) -> list[float]:
    """The rows with none share what the others leave."""
    given = [float(row["probability"]) for row in rows if "probability" in row]
    left, empty = 1 - sum(given), len(rows) - len(given)
    if left < -1e-9 or (left > 1e-9 and not empty):
        raise InputError(
            f"The probabilities add up to {rounding.exact(round(100 * sum(given), 7))}%. "
            "Make that 100%, or leave one empty to take what is left."
        )
    return [float(row.get("probability") or max(left, 0) / empty) for row in rows]
