"""``Inputs``: the scenario in force, and what was entered but could not be used."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl

from repta_kit.errors import InputError
from repta_kit.plant import KEYS, Plant
from repta_kit.plant.features import Feature
from repta_kit.widgets.failures import explain
from repta_kit.widgets.state.declared import SETTINGS, USUAL, USUAL_VALUES, Control
from repta_kit.widgets.state.scenario import Problems, Scenario, from_query, preset_plant
from repta_kit.widgets.state.weather_catalog import point_named


class Inputs:
    """Every change goes through here, under the page's lock, and ends in a call of ``changed``."""

    scenario: Scenario
    problems: Problems
    last_key: str

    def __init__(
        self,
        query: str,
        lock: threading.Condition,
        changed: Callable[[], None],
        usual: bool = False,
    ) -> None:
        self.lock, self._changed = lock, changed
        self._query = query
        self._put_away: dict[tuple[str, Plant], dict[str, Any]] = {}
        self._follow_link(SETTINGS | ({USUAL: USUAL_VALUES} if usual else {}))
        site = dict(parse_qsl(query.lstrip("?"))).get("site", "")
        self.unfetched = point_named(site) if "site" in self.problems else None
        """The link's point on the map, if its weather is not here."""

    def declare(self, control: Control) -> None:
        """Add a notebook's own control. It opens on the link's value, if that has one."""
        controls = {**self.scenario.controls, control.key: control}
        if self.last_key:
            self.scenario = self.scenario.with_controls(controls)
        else:
            self._follow_link(controls)

    def _follow_link(self, controls: Mapping[str, Control]) -> None:
        scenario, refused, self.problems = from_query(self._query, controls)
        self.scenario = scenario.with_usual()
        self.refused = {key: text for key, text in refused.items() if key in (*KEYS, *SETTINGS)}
        """Text that stays in its box, beside its message, until it is mended."""
        self.link_problems = list(self.problems.values())
        self.last_key = ""
        """The control that was used last."""
        self.file: tuple[str, Plant] | None = None
        if self.scenario.plant_file:
            self.file = scenario.plant_file, self.scenario.without_usual().plant

    @property
    def base(self) -> Plant:
        """The plant that the sliders are spread about: the plant file, or else the preset."""
        if self.file and self.scenario.plant_file:
            return self.file[1]
        return preset_plant(self.scenario.preset)

    def change(self, key: str, how: Callable[[Scenario], Scenario]) -> None:
        """Change the scenario from the control ``key``. A failure is shown beside that control."""
        with self.lock:
            self.refused.pop(key, None)
            self.problems.pop(key, None)
            self.link_problems = []
            try:
                self._retry(how(self.scenario))
            except Exception as error:
                self.problems[key] = explain(error)
            self.last_key = key
            self._changed()

    def set(self, key: str, value: Any) -> None:
        self.change(key, lambda scenario: scenario.with_values({key: value}))

    def enter(self, key: str, text: str) -> None:
        """Take what was typed in a box."""

        def typed(scenario: Scenario) -> Scenario:
            self.refused[key] = text
            return scenario

        self.change(key, typed)

    def switch(self, feature: Feature, on: bool) -> None:
        """Switch a feature. It comes back as it was left, under the same preset or plant file."""

        def switched(scenario: Scenario) -> Scenario:
            place = feature.name, self.base
            if on:
                with contextlib.suppress(InputError):  # Its values may no longer fit the rest.
                    scenario = scenario.with_values(self._put_away.pop(place, {}))
                return scenario.switched_on(feature)
            self._put_away[place] = {key: scenario.values[key] for key in feature.keys}
            for key in feature.keys:
                self.refused.pop(key, None)
                self.problems.pop(key, None)
            return scenario.switched_off(feature)

        self.change(feature.name, switched)

    def complain(self, key: str, message: str) -> None:
        """Show a message beside a control, or clear it with an empty one."""
        with self.lock:
            self.problems[key] = message
            self._changed()

    def reset(self) -> None:
        """Go back to the preset or plant file, on the same weather."""
        with self.lock:
            self.refused, self.problems, self._put_away = {}, {}, {}
            self.change("preset", lambda old: replace(old, plant=self.base, settings={}))

    def _retry(self, scenario: Scenario) -> None:
        # A minimum that was above its maximum may fit now.
        scenario, problems = scenario.with_entries(self.refused)
        self.scenario = scenario.with_usual()
        kept = {key: said for key, said in self.problems.items() if key not in self.refused}
        self.problems = kept | problems
        self.refused = {key: self.refused[key] for key in problems}
