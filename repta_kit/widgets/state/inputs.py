"""``Inputs``: the scenario in force, and what was entered but could not be used."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl, urlencode

from repta_kit.errors import InputError
from repta_kit.plant import KEYS, Plant, value_of
from repta_kit.plant.extras import EXTRAS
from repta_kit.plant.features import Feature
from repta_kit.plant.plant import MONEY_KEYS
from repta_kit.widgets.failures import explain
from repta_kit.widgets.state.declared import SETTINGS, USUAL, USUAL_VALUES, Control
from repta_kit.widgets.state.project import OF_A_PROJECT, OwnProject, PlantFile, plant_named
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
        page: str = "",
        project: OwnProject | None = None,
    ) -> None:
        self.lock, self._changed = lock, changed
        self._query, self._page, self.project = query, page, project or OwnProject()
        self.dropped: tuple[list[str], Scenario] | None = None
        """The keys whose values the last change replaced wholesale, and the scenario before it."""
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
        scenario, refused, self.problems = from_query(
            self._query, controls, self._page, self.project
        )
        self.scenario = scenario.with_usual()
        boxes = {*KEYS, EXTRAS, *controls}
        self.refused = {key: text for key, text in refused.items() if key in boxes}
        """Text that stays in its box, beside its message, until it is mended."""
        self.link_problems = list(self.problems.values())
        self.last_key = ""
        """The control that was used last."""
        self.file = self.project.file
        """The plant file that was used last."""
        if scenario.plant_file:
            # If the server no longer has the file, the link's values are all that is known of it.
            given = plant_named(scenario.file_key) or self.scenario.without_usual().plant
            self.file = PlantFile(scenario.plant_file, given, scenario.file_key)

    @property
    def onward_query(self) -> str:
        """For the other pages. An entry that was refused goes along, and is refused there too."""
        own = self.scenario.controls.keys() - SETTINGS.keys()
        typed = {f"{self._page}:{k}" if k in own else k: text for k, text in self.refused.items()}
        return "&".join(filter(None, [self.scenario.leaving(self._page).query, urlencode(typed)]))

    @property
    def base(self) -> Plant:
        """The plant that the sliders are spread about: the plant file, or else the preset."""
        if self.file and self.scenario.plant_file:
            return self.file.plant
        return preset_plant(self.scenario.preset)

    def change(self, key: str, how: Callable[[Scenario], Scenario]) -> None:
        """Change the scenario from the control ``key``. A failure is shown beside that control."""
        with self.lock:
            self.refused.pop(key, None)
            self.problems.pop(key, None)
            self.link_problems, self.dropped, before = [], None, self.scenario
            try:
                self._retry(how(before))
                if before.plant.currency != self.scenario.plant.currency:
                    self._forget_money(typed=key == "currency")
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

        (self.replace_plant if key == "currency" else self.change)(key, typed)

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

    def replace_plant(self, key: str, how: Callable[[Scenario], Scenario]) -> None:
        """A `change` of many values at once, which notes the visitor's own that it drops."""
        with self.lock:
            before, plain = self.scenario, preset_plant(self.scenario.preset)
            self.change(key, how)
            after, own = self.scenario, before.without_usual().values
            gone = [k for k, v in own.items() if value_of(plain, k) != v != after.values[k]]
            gone += [k for k, v in before.settings.items() if k != USUAL and after.value(k) != v]
            gone += ["site"] * (before.site != after.site)
            gone += [k for k in before.carried if k not in after.carried]
            if gone := [k for k in gone if k != key]:
                self.dropped = gone, before
                self._changed()

    def undo(self) -> None:
        """Go back to the scenario that `dropped` holds."""
        with self.lock:
            if (dropped := self.dropped) is not None:
                self.scenario = before = dropped[1]
                if (plant := plant_named(before.file_key)) is not None:
                    self.file = PlantFile(before.plant_file, plant, before.file_key)
                self.change("preset", lambda same: same)

    def reset(self) -> None:
        """Go back to an uploaded plant file, or else to the project, or else to the preset."""

        def plain(old: Scenario) -> Scenario:
            scenario = replace(old, plant=self.base, settings={})
            # A link may hold the project as it was before the analyst last changed it.
            published = self.project.file and old.file_key.startswith(OF_A_PROJECT)
            if old.plant_file and not published:
                return scenario
            self.file = self.project.file or self.file
            return scenario.at_project(self.project)

        with self.lock:
            self.refused, self.problems, self._put_away = {}, {}, {}
            self.replace_plant("preset", plain)

    def _forget_money(self, typed: bool) -> None:
        """After a change of currency, no amount that was typed in the old one may come back."""
        if typed:
            self.scenario = self.scenario.repriced()
        tables = [key for key, control in self.scenario.controls.items() if control.kind == "table"]
        for key in (*MONEY_KEYS, EXTRAS, "price", *tables):
            if self.refused.pop(key, None) is not None:
                del self.problems[key]

    def _retry(self, scenario: Scenario) -> None:
        # A minimum that was above its maximum may fit now.
        scenario, problems = scenario.with_entries(self.refused)
        self.scenario = scenario.with_usual()
        kept = {key: said for key, said in self.problems.items() if key not in self.refused}
        self.problems = kept | problems
        self.refused = {key: self.refused[key] for key in problems}
