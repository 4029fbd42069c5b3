"""The control panel that every page has."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, groupby, product

import ipywidgets as ipw

from repta_kit.plant import KEYS, PARAMETERS, Plant, value_of
from repta_kit.plant.features import FEATURES, features_of
from repta_kit.plant.presets import PRESETS
from repta_kit.report import phrases
from repta_kit.widgets.controls.fetch import Fetch
from repta_kit.widgets.controls.fields import Fields
from repta_kit.widgets.controls.price_editor import PriceEditor
from repta_kit.widgets.controls.rows import Row, box, button, fold, html, reveal
from repta_kit.widgets.controls.switches import Switch
from repta_kit.widgets.controls.upload import Upload, named_file
from repta_kit.widgets.display import markup
from repta_kit.widgets.display.panel import FilePicker
from repta_kit.widgets.failures import explain
from repta_kit.widgets.state import weather_catalog
from repta_kit.widgets.state.declared import SETTINGS, Control, control_for, stops_of, write
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.project import PlantFile
from repta_kit.widgets.state.scenario import Scenario, preset_plant

_PRESET_TITLES = {
    "reference": "Reference plant",
    "europe-2025": "Europe 2025",
    "usa-2030": "USA 2030",
}
_FILE, _PROJECT = "plant file", "project"


class ControlPanel:
    def __init__(self, inputs: Inputs, keys: Sequence[str], save_plant: Callable[[], None]) -> None:
        self._inputs = inputs
        self._rows: list[tuple[str, Row | PriceEditor]] = []
        self._stops: dict[str, tuple[Plant, tuple[float, ...]]] = {}
        self._sites = dict(weather_catalog.site_titles())
        if own := inputs.project.site:
            self._sites = {own: weather_catalog.title(own)} | self._sites
        self.site = Row("site", "menu", self._choose_site)
        self.year = Row("year", "menu", self._choose_year)
        self.preset = Row("preset", "menu", self._choose_preset)
        self.fetch, self.upload, self.fields = Fetch(inputs), Upload(inputs), Fields(inputs)
        self._page_group = box("group", *self.rows(keys))
        self.switches = {feature.name: Switch(inputs, feature, self.rows) for feature in FEATURES}
        self._file_problem = html()
        self._folds: dict[str, ipw.Accordion] = {}
        refused = partial(inputs.complain, "plant_file")
        plant_file = box(
            "buttons plant-file",
            FilePicker(self.take_plant, refused, label="Upload plant", most_megabytes=50),
            button("", "Save plant", save_plant),
            button("", "Reset", inputs.reset),
        )
        self.widget = box(
            "side",
            box(
                "group",
                self.site.widget,
                self.year.widget,
                self.fetch.widget,
                self.upload.widget,
                self.preset.widget,
            ),
            self._page_group,
            *self._switch_groups(),
            box("group", self.fields.widget, plant_file, self._file_problem),
        )
        shown = {*keys, *(key for switch in self.switches.values() for key in switch.controls)}
        if wrong := [key for key in inputs.refused if key in KEYS and key not in shown]:
            self.fields.open_at(wrong[0])

    def _switch_groups(self) -> Iterator[ipw.Widget]:
        """The switches. A group with a title is folded, unless the page opens with one of it on."""
        plant, refused = self._inputs.scenario.plant, self._inputs.refused.keys()
        for title, grouped in groupby(self.switches.values(), lambda switch: switch.feature.group):
            switches = list(grouped)
            inside = box("features", *(switch.widget for switch in switches))
            if title:
                inside = self._folds[title] = fold("life", title, inside)
                if any(s.feature.is_on(plant) or refused & {*s.controls} for s in switches):
                    inside.selected_index = 0
            yield box("group", inside)

    def rows(self, keys: Sequence[str]) -> list[ipw.Widget]:
        """Controls for these parameters and settings, which ``sync`` keeps up from now on."""
        made: list[tuple[str, Row | PriceEditor]] = []
        for key in keys:
            control = control_for(key, self._inputs.scenario.controls)
            hear = self._inputs.enter if control.kind == "entry" else self._inputs.set
            if control.kind == "table":
                made.append((key, PriceEditor(key, self._inputs)))
            else:
                made.append((key, Row(key, control.kind, partial(hear, key))))
        self._rows += made
        return [row.widget for _, row in made]

    def lend(self, keys: Sequence[str]) -> list[ipw.Widget]:
        """`rows` for a card. A notebook's own controls leave the side."""
        own, side = set(keys) - {*KEYS, *SETTINGS}, self._page_group.children
        gone = [row.widget for key, row in self._rows if key in own and row.widget in side]
        self._rows = [(key, row) for key, row in self._rows if row.widget not in gone]
        self._page_group.children = [widget for widget in side if widget not in gone]
        return self.rows(keys)

    def add(self, control: Control) -> None:
        """Show a notebook's own control. One that is declared again keeps its place if it can."""
        self._stops.pop(control.key, None)
        old = [row for key, row in self._rows if key == control.key]
        if not old or old[0].kind != control.kind:
            for row in old:
                self._rows.remove((control.key, row))
                reveal(row.widget, False)
            self._page_group.children += tuple(self.rows([control.key]))

    def neighbours(self) -> list[dict[str, float]]:
        """Slider positions worth solving ahead, the likeliest and cheapest first."""
        near, slow, marks = [], [], {}
        scenario = self._inputs.scenario
        off = {
            key for feature in FEATURES if not feature.is_on(scenario.plant) for key in feature.keys
        }
        for key in sorted(self._stops, key=lambda key: key != self._inputs.last_key):
            if key in off or isinstance(scenario.value(key), tuple):
                continue
            stops = self._stops[key][1]
            at = stops.index(scenario.value(key))
            beside = [{key: stops[i]} for i in (at + 1, at - 1) if 0 <= i < len(stops)]
            if key in PARAMETERS and not PARAMETERS[key].operating:
                near += beside
                marks[key] = [{key: stops[i]} for i in (0, -1, len(stops) // 6)]
            elif key == self._inputs.last_key:
                near += beside
            else:
                slow += beside
        # With a slider solved at about even ratios of cost, the preview is close all along it. The
        # first two cost sliders are often moved together, so their combinations are solved too.
        pair = [marks[key] for key in self._stops if key in marks][:2]
        grid = [one | other for one, other in product(*pair)] if len(pair) == 2 else []
        return [*near[:2], *chain(*marks.values()), *grid, *near[2:], *slow]

    def sync(self, failure: str = "") -> None:
        """Make every control show the scenario. ``failure`` goes beside the one last used."""
        inputs = self._inputs
        scenario = inputs.scenario
        problems = ({inputs.last_key: failure} if failure else {}) | inputs.problems
        self._sync_weather(scenario, problems)
        for switch in self.switches.values():
            switch.sync(problems)
        for title, folded in self._folds.items():
            on = sum(feature.group == title for feature in features_of(scenario.plant))
            folded.titles = (f"{title} ({on} on)" if on else title,)
        self._sync_preset(scenario, problems)
        for key, row in self._rows:
            if isinstance(row, PriceEditor):
                row.sync()
                continue
            control, value = control_for(key, scenario.controls), scenario.value(key)
            if control.kind == "entry":
                row.fill(inputs.refused.get(key, write(value)), "automatic")
            elif control.kind == "switch":
                row.tick(value)
            else:
                stops = control.stops if control.kind == "menu" else self._positions(control)
                row.offer([(control.caption(scenario.plant, s), s) for s in stops], value)
            hint = markup.tag("span", "hint", control.hint)
            row.describe(control.label, hint, problems.get(key, ""))
        self.fields.sync(problems)
        self._file_problem.value = markup.problem(problems.get("plant_file", ""))

    def take_plant(self, files: list[tuple[str, bytes]]) -> None:
        name, content = files[0]
        try:
            plant = Plant.load(named_file(name, content))
        except Exception as error:
            self._inputs.complain("plant_file", explain(error))
            return
        with self._inputs.lock:
            self._use(PlantFile.kept(name, plant), "plant_file")

    def type_in(self, css: str, text: str) -> None:
        """Take what was typed over the value of the slider whose row has this class."""
        for key, row in self._rows:
            if row.kind == "slider" and css in row.widget._dom_classes:
                scenario = self._inputs.scenario
                control = control_for(key, scenario.controls)
                stops = self._stops[key][1]
                self._inputs.enter(key, control.typed_over(scenario.plant, stops, text))
                return

    def _use(self, file: PlantFile, control: str) -> None:
        self._inputs.file = file
        self._inputs.replace_plant(
            control, lambda old: old.with_plant(file.plant, file.name, file.key)
        )

    def _positions(self, control: Control) -> tuple[float, ...]:
        # Positions stay put while they hold the value, so none moves under a dragging finger.
        base, value = self._inputs.base, self._inputs.scenario.value(control.key)
        known = self._stops.get(control.key)
        if known is None or known[0] is not base or value not in known[1]:
            known = self._stops[control.key] = base, stops_of(control, base, value)
        return known[1]

    def _sync_weather(self, scenario: Scenario, problems: dict[str, str]) -> None:
        weather = weather_catalog.all_years(scenario.site)
        if scenario.site not in self._sites:
            self._sites[scenario.site] = weather_catalog.title(scenario.site)
        self.site.offer([(title, name) for name, title in self._sites.items()], scenario.site)
        self.site.describe("Site", problem=problems.get("site", ""))
        years = weather.years
        every = [(f"All {len(years)} years, one design", None)]
        self.year.offer([*every, *((str(year), year) for year in years)], scenario.year)
        self.year.describe("Weather year", problem=problems.get("year", ""))
        reveal(self.year.widget, len(years) > 1)
        self.upload.sync()

    def _sync_preset(self, scenario: Scenario, problems: dict[str, str]) -> None:
        choices = [
            (f"{_PRESET_TITLES.get(name, name)} ({preset_plant(name).currency})", name)
            for name in PRESETS
        ]
        file, own = self._inputs.file, self._inputs.project.file
        if own:
            choices.insert(0, (f"This project ({own.plant.currency})", _PROJECT))
        if file and file != own:
            choices.append((f"File: {file.name}", _FILE))
        chosen = _PROJECT if file == own else _FILE
        self.preset.offer(choices, chosen if scenario.plant_file else scenario.preset)
        base, shown = self._inputs.base, {key for key, _ in self._rows}
        for switch in self.switches.values():
            if switch.unfolded:
                shown |= set(switch.controls)
            elif switch.feature.is_on(self._inputs.base):
                shown |= set(switch.feature.keys)
        changed = [
            k
            for k, value in scenario.values.items()
            if value != value_of(base, k) and k not in shown
        ]
        hint = f"With {phrases.count(len(changed), 'change')} under All parameters."
        hint = markup.tag("span", "hint", hint if changed else "")
        self.preset.describe("Costs", hint, problems.get("preset", ""))

    def _choose_site(self, site: str) -> None:
        self._inputs.change("site", lambda scenario: scenario.with_site(site))

    def _choose_year(self, year: int | None) -> None:
        self._inputs.change("year", lambda old: replace(old, year=year).with_values({"days": None}))

    def _choose_preset(self, preset: str) -> None:
        if file := {_FILE: self._inputs.file, _PROJECT: self._inputs.project.file}.get(preset):
            self._use(file, "preset")
        else:
            self._inputs.replace_plant("preset", lambda scenario: scenario.with_preset(preset))
