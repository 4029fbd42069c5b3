"""A switch for each feature of a real project, which unfolds its few controls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as ipw

from repta_kit.plant import PARAMETERS, Plant, unit_of
from repta_kit.plant.extras import EXTRAS
from repta_kit.plant.features import EXISTING, OWN_LINES, Feature
from repta_kit.widgets.controls.line_editor import LineEditor
from repta_kit.widgets.controls.rows import Row, box, html, reveal
from repta_kit.widgets.controls.tariff import Tariff
from repta_kit.widgets.display import markup
from repta_kit.widgets.state import entries
from repta_kit.widgets.state.inputs import Inputs


class Switch:
    """One feature. Its controls are built when it is first on, so a plain page loads no more."""

    def __init__(
        self, inputs: Inputs, feature: Feature, sliders: Callable[[Sequence[str]], list[ipw.Widget]]
    ) -> None:
        self._inputs, self.feature, self._sliders = inputs, feature, sliders
        self.row = Row(feature.name, "switch", partial(inputs.switch, feature))
        self.boxes: dict[str, Row] = {}
        self.tariffs: dict[str, Tariff] = {}
        self.lines = LineEditor(inputs) if feature is OWN_LINES else None
        self.controls = (*feature.sliders, *feature.boxes, *[EXTRAS] * bool(self.lines))
        self.unfolded = False
        self._inside = box("unfolded hidden")
        self.widget = box(f"feature feature-{feature.name}", self.row.widget, self._inside)

    def sync(self, problems: dict[str, str]) -> None:
        inputs, feature = self._inputs, self.feature
        on = feature.is_on(inputs.scenario.plant)
        self.row.tick(on)
        # The lines' switch shares their key, and their own message stands under their boxes.
        shown_below = self.lines and EXTRAS in inputs.refused
        usual = markup.tag("span", "standing", "usual value") * (feature in inputs.scenario.usual)
        self.row.describe(
            feature.label, usual, "" if shown_below else problems.get(feature.name, "")
        )
        # Emptying its last box switches it off, but must not take the box from under the cursor.
        editing = self.unfolded and inputs.last_key in {*self.controls} - {feature.name}
        self.unfolded = on or editing or any(key in inputs.refused for key in self.controls)
        reveal(self._inside, self.unfolded)
        if not self.unfolded:
            return
        if not self._inside.children:
            self._build()
        if self.lines:
            self.lines.sync(problems.get(EXTRAS, "") if shown_below else "")
        for key, tariff in self.tariffs.items():
            tariff.sync(problems.get(key, ""))
        for key, row in self.boxes.items():
            self._fill(key, row, inputs.scenario.plant, problems.get(key, ""))

    def _build(self) -> None:
        children = [self.lines.widget] if self.lines else []
        for key in self.feature.boxes:
            kind = "menu" if PARAMETERS[key].choices else "entry"
            self.boxes[key] = Row(key, kind, partial(self._inputs.enter, key))
        for key in self.feature.sliders:
            if PARAMETERS[key].form == "prices":
                self.tariffs[key] = Tariff(self._inputs, key, *self._sliders([key]))
                children.append(self.tariffs[key].widget)
            else:
                children += self._sliders([key])
        if self.boxes:
            children.append(box("boxes", *(row.widget for row in self.boxes.values())))
        self._inside.children = [*children, html("", markup.tag("span", "hint", self.feature.hint))]

    def _fill(self, key: str, row: Row, plant: Plant, problem: str) -> None:
        value = self._inputs.scenario.values[key]
        text = entries.in_box(key, value)
        if value and unit_of(plant, key).startswith("share"):
            text = f"{100 * value:.12g}%"
        empty = "no limit" if PARAMETERS[key].is_maximum else "not set"
        if choices := PARAMETERS[key].choices:
            row.offer([(choice, choice) for choice in choices], value)
        else:
            row.fill(self._inputs.refused.get(key, text), empty)
        typed = (
            PARAMETERS[key].form == "curve" and value and not self._inputs.scenario.has_usual_curve
        )
        hint = "This curve overrides the electrolyser's kWh/Nm³." if typed else ""
        if "{currency}" in PARAMETERS[key].unit:
            hint = unit_of(plant, key)
        row.describe(self.feature.boxes[key], markup.tag("span", "hint", hint), problem)
        part_is_on = getattr(plant, key.partition(".")[0]).on
        reveal(row.widget, self.feature is not EXISTING or part_is_on or bool(value or problem))
