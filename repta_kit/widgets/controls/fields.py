"""Every plant parameter as a text box, made from its declaration and folded away by part."""

from __future__ import annotations

from functools import partial
from typing import Any

import ipywidgets as ipw

from repta_kit.parts import LABELS
from repta_kit.parts.parameters import STANDINGS
from repta_kit.plant import KEYS, PARAMETERS, Plant, standing_of, unit_of
from repta_kit.report import rounding
from repta_kit.widgets.controls.rows import Row, box, fold, html, styled
from repta_kit.widgets.display import markup
from repta_kit.widgets.state.entries import EXAMPLES, in_box
from repta_kit.widgets.state.inputs import Inputs

_GROUPS = {"": "Money"} | LABELS
# Prices and limits are declared up to numbers that nobody would want to read.
_UNBOUNDED = 1e8


class Fields:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self.rows: dict[str, Row] = {}
        self._parts = styled(
            ipw.Accordion, "parts", [box("") for _ in _GROUPS], titles=tuple(_GROUPS.values())
        )
        self._parts.observe(self._opened, "selected_index")
        key = " ".join(f"{name.capitalize()}: {words}." for name, words in STANDINGS.items())
        inside = box("", self._parts, html("", markup.tag("p", "hint", key)))
        self.widget = fold("all", "All parameters", inside)

    def open_at(self, key: str) -> None:
        """Unfold the part that holds ``key``."""
        self.widget.selected_index = 0
        self._parts.selected_index = list(_GROUPS).index(key.rpartition(".")[0])

    def sync(self, problems: dict[str, str]) -> None:
        scenario = self._inputs.scenario
        for key, row in self.rows.items():
            value, problem = scenario.values[key], problems.get(key, "")
            if key in self._inputs.refused:
                problem += f" Still in use: {in_box(key, value) or 'not set'}."
            row.fill(self._inputs.refused.get(key, in_box(key, value)), "not set")
            if key == "currency":
                hint = "A label only: changing it converts no prices."
                row.describe("Currency", markup.tag("span", "hint", hint), problem)
            else:
                about = _about(scenario.plant, key)
                curved = scenario.plant.electrolyser.part_load and not scenario.has_usual_curve
                if curved and key == "electrolyser.kwh_per_nm3":
                    about += markup.tag("span", "hint", " Your part-load curve overrides it.")
                row.describe(PARAMETERS[key].meaning, about, problem)

    def _opened(self, change: Any) -> None:
        # Built on first use: seventy boxes would double the time the page takes to appear.
        if change.new is None or self._parts.children[change.new].children:
            return
        with self._inputs.lock:
            part = list(_GROUPS)[change.new]
            keys = [key for key in KEYS if key.rpartition(".")[0] == part]
            self.rows |= {key: Row(key, "entry", partial(self._inputs.enter, key)) for key in keys}
            self.sync(self._inputs.problems)
            self._parts.children[change.new].children = [self.rows[key].widget for key in keys]


def _about(plant: Plant, key: str) -> str:
    declared = PARAMETERS[key]
    low, high = rounding.exact(declared.low), rounding.exact(declared.high)
    span = f"{low} or more" if declared.high >= _UNBOUNDED else f"{low} to {high}"
    span = " or ".join(declared.choices) or EXAMPLES.get(declared.form, span)
    standing = standing_of(plant, key)
    return markup.tag("span", "hint", f"{unit_of(plant, key)}, {span}".lstrip(", ")) + markup.tag(
        "span", "standing rk-changed" if standing == "changed" else "standing", standing
    )
