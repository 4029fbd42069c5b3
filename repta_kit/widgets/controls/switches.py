"""A switch for each feature of a real project, which unfolds its few controls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as ipw

from repta_kit.parts import LABELS
from repta_kit.plant import PARAMETERS, Plant, unit_of
from repta_kit.plant.features import FEATURES, Feature
from repta_kit.widgets.controls.rows import Row, box, html, reveal
from repta_kit.widgets.controls.tariff import Tariff
from repta_kit.widgets.display import markup
from repta_kit.widgets.state import entries
from repta_kit.widgets.state.inputs import Inputs

_EXISTING = next(feature.gates for feature in FEATURES if feature.name == "existing")
_SHORT = LABELS | {"hydrogen_tank": "H₂ tank"}
# Each feature's small print, and its controls. A text box has its label; None is a slider.
_CONTROLS: dict[str, tuple[str, dict[str, str | None]]] = {
    "grid": (
        "Limits are for a year. A share is of the plant's own wind and solar energy.",
        {
            "grid.import_price_per_kwh": None,
            "grid.export_price_per_kwh": None,
            "grid.max_mw": "Largest size (MW)",
            "grid.max_co2_per_t": "Most CO₂ (t/t)",
            "grid.max_import_share": "Most imports",
            "grid.max_export_share": "Most exports",
        },
    ),
    "hydrogen_sales": (
        "The least is a firm contract, met in every hour.",
        {
            "hydrogen_sales.price_per_kg": None,
            "hydrogen_sales.min_kg_per_hour": "Least (kg/hour)",
            "hydrogen_sales.max_kg_per_hour": "Most (kg/hour)",
        },
    ),
    "ammonia_tank": (
        "Ammonia leaves in lots, and the tank is sized to hold it between them.",
        {"ammonia_tank.delivery_hours": None, "ammonia_tank.capex_per_t": None},
    ),
    "part_load": (
        "Each point is a share of the electrolysers' size, and the kWh that a Nm³ takes there.",
        {"electrolyser.part_load": "Load: kWh/Nm³"},
    ),
    "wear": (
        "The first value buys a new stack, at 15% of the investment, every 80,000 hours.",
        {"electrolyser.wear_per_kwh": None},
    ),
    "existing": (
        "What stands already pays upkeep, and no capital.",
        {key: f"{_SHORT[key.partition('.')[0]]} ({PARAMETERS[key].unit})" for key in _EXISTING},
    ),
}


class Switch:
    """One feature. Its controls are built when it is first on, so a plain page loads no more."""

    def __init__(
        self, inputs: Inputs, feature: Feature, sliders: Callable[[Sequence[str]], list[ipw.Widget]]
    ) -> None:
        self._inputs, self.feature, self._sliders = inputs, feature, sliders
        self.row = Row(feature.name, "switch", partial(inputs.switch, feature))
        self.boxes: dict[str, Row] = {}
        self.tariffs: dict[str, Tariff] = {}
        self._hint, self.controls = _CONTROLS[feature.name]
        self.unfolded = False
        self._inside = box("unfolded hidden")
        self.widget = box(f"feature feature-{feature.name}", self.row.widget, self._inside)

    def sync(self, problems: dict[str, str]) -> None:
        inputs, feature = self._inputs, self.feature
        on = feature.is_on(inputs.scenario.plant)
        self.row.tick(on)
        self.row.describe(feature.label, problem=problems.get(feature.name, ""))
        # Emptying its last box switches it off, but must not take the box from under the cursor.
        editing = self.unfolded and inputs.last_key in self.controls
        self.unfolded = on or editing or any(key in inputs.refused for key in self.controls)
        reveal(self._inside, self.unfolded)
        if not self.unfolded:
            return
        if not self._inside.children:
            self._build()
        for key, tariff in self.tariffs.items():
            tariff.sync(problems.get(key, ""))
        for key, row in self.boxes.items():
            self._fill(key, row, inputs.scenario.plant, problems.get(key, ""))

    def _build(self) -> None:
        children = []
        for key, label in self.controls.items():
            if label is not None:
                self.boxes[key] = Row(key, "entry", partial(self._inputs.enter, key))
            elif PARAMETERS[key].form == "prices":
                self.tariffs[key] = Tariff(self._inputs, key, *self._sliders([key]))
                children.append(self.tariffs[key].widget)
            else:
                children += self._sliders([key])
        if self.boxes:
            children.append(box("boxes", *(row.widget for row in self.boxes.values())))
        self._inside.children = [*children, html("", markup.tag("span", "hint", self._hint))]

    def _fill(self, key: str, row: Row, plant: Plant, problem: str) -> None:
        value = self._inputs.scenario.values[key]
        text = entries.in_box(key, value)
        if value and unit_of(plant, key).startswith("share"):
            text = f"{100 * value:.12g}%"
        empty = "no limit" if PARAMETERS[key].is_maximum else "not set"
        row.fill(self._inputs.refused.get(key, text), empty)
        row.describe(self.controls[key] or "", problem=problem)
        part_is_on = getattr(plant, key.partition(".")[0]).on
        reveal(row.widget, key not in _EXISTING or part_is_on or bool(value or problem))
