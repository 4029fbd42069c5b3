"""``Scenario``: everything that a page's controls say, and the link that holds it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, reduce
from typing import Any
from urllib.parse import parse_qsl, urlencode

from repta_kit.errors import InputError
from repta_kit.plant import KEYS, PARAMETERS, Plant, is_key, unknown_key, value_of
from repta_kit.plant.extras import EXTRAS
from repta_kit.plant.features import FEATURES, Feature, features_of
from repta_kit.plant.presets import PRESETS, currency_code
from repta_kit.plant.tariffs import PRICE_KEYS
from repta_kit.report import findings
from repta_kit.weather import Weather
from repta_kit.widgets.settings import short_hours
from repta_kit.widgets.state import weather_catalog
from repta_kit.widgets.state.declared import SETTINGS, USUAL, USUAL_VALUES, Control, is_share, write
from repta_kit.widgets.state.entries import in_link, read
from repta_kit.widgets.state.line_table import read_lines
from repta_kit.widgets.state.project import OwnProject

Problems = dict[str, str]
"""A message for each key whose entry was refused."""

# More years than this are slow to size on together, so an upload opens on its last.
_YEARS_TOGETHER = 5
# Added to links by servers and mail programs.
FOREIGN_KEYS = ("token", "voila-", "utm_", "fbclid", "gclid")
MOST_PINS = 8
_PINS = ("pin", *(f"pin{number}" for number in range(2, MOST_PINS + 1)))
LINK_KEYS = ("site", "year", "preset", "plant_file", "pin")
_FILE_KEY, _NAME = "plant_file.key", "pin.name"
_OF_A_PAGE = re.compile(r"(.+):(\w+)")
_TABLE = re.compile(r"price[:;]")
_SWEPT_ENDS = "swept_from", "swept_to"
_COSTS = ("lifetime_years", "om_share", "discount_rate")
_CURVE, _POWER = "electrolyser.part_load", "electrolyser.kwh_per_nm3"
_PART_LOAD = next(feature for feature in FEATURES if _CURVE in feature.gates)

preset_plant = cache(Plant.preset)


@dataclass(frozen=True)
class Scenario:
    """Always valid: an entry that is refused leaves it as it was."""

    site: str = "amarillo"
    year: int | None = None
    preset: str = "reference"
    plant: Plant = field(default_factory=Plant)
    plant_file: str = ""
    """The name of the file that the plant came from, if one did."""
    file_key: str = ""
    """What the server keeps that file under."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    carried: Mapping[str, str] = field(default_factory=dict)
    """Other pages' own settings, as ``page:key`` and text, for when a visitor goes back."""
    pin: Scenario | None = None
    """The plan that was pinned last. Its own pin is the one before, and so on."""
    name: str = ""
    """Of a pinned plan."""
    controls: Mapping[str, Control] = field(default_factory=lambda: SETTINGS, compare=False)
    """The settings that there are: every page's, and the notebook's own."""

    @property
    def weather(self) -> Weather:
        return weather_catalog.chosen(self.site, self.year, short_hours())

    @cached_property
    def values(self) -> dict[str, Any]:
        """The plant's values, by key. All of its own lines are one value, under ``extras``."""
        return {key: value_of(self.plant, key) for key in (*KEYS, EXTRAS)}

    @cached_property
    def changes(self) -> dict[str, Any]:
        """The plant's values that differ from the preset's."""
        base = preset_plant(self.preset)
        changed = (key for key in KEYS if self.values[key] != value_of(base, key))
        return {key: self.values[key] for key in changed} | self.plant.extras.by_key()

    @cached_property
    def query(self) -> str:
        """The query string of a link to this scenario."""
        pairs = {"site": self.site, "year": self.year, "preset": self.preset}
        pairs = {key: value for key, value in pairs.items() if value is not None}
        pairs |= {"plant_file": self.plant_file} if self.plant_file else {}
        pairs |= {_FILE_KEY: self.file_key} if self.file_key else {}
        pairs |= {**self.changes, **self.settings, **self.carried}
        pairs |= {_NAME: self.name} if self.name else {}
        pairs |= {
            key: replace(pin, pin=None).query for key, pin in zip(_PINS, self.pins, strict=False)
        }
        return urlencode({key: in_link(key, value) for key, value in pairs.items()}, safe=",@:")

    @property
    def pins(self) -> list[Scenario]:
        """The pinned plans, the latest first."""
        return [self.pin, *self.pin.pins] if self.pin else []

    @cached_property
    def bare(self) -> Scenario:
        """Only what decides its plan."""
        return replace(self, pin=None, name="", carried={}).with_values({"days": None})

    def with_pins(self, pins: Sequence[Scenario]) -> Scenario:
        return replace(self, pin=pins[0].with_pins(pins[1:]) if pins else None)

    def leaving(self, page: str) -> Scenario:
        """As the other pages are to get it from the one with this name."""
        own = {f"{page}:{k}": write(v) for k, v in self.settings.items() if k not in SETTINGS}
        onward = replace(self.without_usual(), carried={**self.carried, **own}, pin=None)
        return replace(onward.with_controls(SETTINGS), pin=self.pin and self.pin.leaving(page))

    @cached_property
    def without(self) -> dict[str, Scenario]:
        """For each feature that is on, by name, this scenario with that one off."""
        plain = replace(self, pin=None)
        return {feature.name: plain.switched_off(feature) for feature in features_of(self.plant)}

    @property
    def usual(self) -> list[Feature]:
        """The features that this page switched on by itself, and that nobody has changed since."""
        named = self.settings.get(USUAL, ()) if self.controls.get(USUAL) is USUAL_VALUES else ()
        return [feature for feature in FEATURES if feature.name in named]

    @property
    def has_usual_curve(self) -> bool:
        """Whether the part-load curve is its switch's own, which follows the other values."""
        return self.values[_CURVE] == tuple(_PART_LOAD.start(self.plant)[_CURVE])

    def with_usual(self) -> Scenario:
        """On a page that asks for them, with usual values for the allowances that are off."""
        if self.controls.get(USUAL) is not USUAL_VALUES:
            return self
        if USUAL in self.settings:
            kept = [
                f for f in self.usual if self.switched_off(f).switched_on(f).plant == self.plant
            ]
            return self.with_values({USUAL: tuple(feature.name for feature in kept)})
        off = [f for f in FEATURES if f.name in USUAL_VALUES.stops and not f.is_on(self.plant)]
        scenario = reduce(Scenario.switched_on, off, self)
        return scenario.with_values({USUAL: tuple(feature.name for feature in off)})

    def without_usual(self) -> Scenario:
        """As the other pages are to get it."""
        return reduce(Scenario.switched_off, self.usual, self)

    def switched_off(self, feature: Feature) -> Scenario:
        preset = preset_plant(self.preset)
        return self.with_values({key: value_of(preset, key) for key in feature.keys})

    def switched_on(self, feature: Feature) -> Scenario:
        if feature.is_on(self.plant):
            return self
        # Its prices that are still the reference's, in RMB, come from the page's preset.
        reference = preset_plant("reference")
        unset = (key for key in feature.keys if self.values[key] == value_of(reference, key))
        prices = {key: value_of(preset_plant(self.preset), key) for key in unset}
        return self.with_values(prices | feature.start(self.plant))

    def with_controls(self, controls: Mapping[str, Control]) -> Scenario:
        """A copy with other controls. It keeps the settings that these can hold."""
        bare = replace(self, controls=controls, settings={})
        pin = self.pin and self.pin.with_controls(controls)
        shared = {key: value for key, value in self.settings.items() if key in SETTINGS}
        own = {k: write(v) for k, v in self.settings.items() if k in controls and k not in shared}
        return replace(bare, settings=shared, pin=pin).with_entries(own)[0]

    def value(self, key: str) -> Any:
        """A plant parameter, or a study's setting."""
        if key not in self.controls:
            return value_of(self.plant, key)
        if key == "price" and key not in self.settings:
            preset = preset_plant(self.preset)
            same = preset.currency == self.plant.currency
            return findings.usual_price(preset if same else self.plant)
        return self.settings.get(key, self.controls[key].default)

    def with_values(self, values: Mapping[str, Any]) -> Scenario:
        """A copy with some parameters or settings changed."""
        changes = {key: value for key, value in values.items() if key not in self.controls}
        settings = dict(self.settings)
        if values.get("swept", self.value("swept")) != self.value("swept"):
            settings |= dict.fromkeys(_SWEPT_ENDS)
        settings |= {key: value for key, value in values.items() if key in self.controls}
        plant = self.plant
        if changes and _CURVE not in changes and self.has_usual_curve:
            plant = plant.replace(changes | {_CURVE: None})
            changes = _PART_LOAD.start(plant)
        return replace(
            self,
            plant=plant.replace(changes) if changes else plant,
            settings={k: v for k, v in settings.items() if v != self.controls[k].default},
        )

    def with_entries(
        self, entries: Mapping[str, str], linked: bool = False
    ) -> tuple[Scenario, Problems]:
        """A copy with as many typed entries as can be used, and why each other one cannot.

        Those that are ``linked`` are in their keys' own units, whatever their size.
        """
        values, problems = {}, {}
        for key, text in entries.items():
            try:
                values[key] = self._read(key, text.strip())
                if linked and key in PRICE_KEYS and isinstance(values[key], list):
                    values[key] = {"values": values[key]}
            except InputError as error:
                problems[key] = str(error)
        try:
            return self.with_values(values), problems
        except InputError:
            pass
        # One at a time, and again while that helps: a minimum may only fit after its maximum.
        scenario, before = self, None
        while values and before != len(values):
            before = len(values)
            for key in sorted(values, key=lambda key: key != "swept"):
                try:
                    scenario = scenario.with_values({key: values[key]})
                except InputError as error:
                    problems[key] = " ".join(error.problems)
                else:
                    del values[key]
                    problems.pop(key, None)
        return scenario, problems

    def with_site(self, site: str) -> Scenario:
        years = weather_catalog.all_years(site).years
        year = years[-1] if len(years) > _YEARS_TOGETHER else None
        return replace(self, site=site, year=year).with_values({"days": None})

    def with_preset(self, preset: str) -> Scenario:
        """The preset's costs, with every other change kept. So are own lines in its currency."""
        new = preset_plant(preset)
        same = new.currency == currency_code(self.plant.currency)

        def is_cost(key: str) -> bool:
            if key == "currency" or "{currency}" in PARAMETERS[key].unit:
                return not (same and key != "currency" and not PARAMETERS[key].default)
            return key.endswith(_COSTS) and any(key in values for values in PRESETS.values())

        kept = {k: v for k, v in self.changes.items() if not is_cost(k) and (same or k in KEYS)}
        kept |= {_POWER: self.values[_POWER]} if self.plant_file else {}
        plant = new.replace(kept | ({_CURVE: None} if self.has_usual_curve else {}))
        scenario = replace(self, preset=preset, plant=plant, plant_file="", file_key="")
        scenario = scenario if same else scenario.repriced()
        for feature in features_of(self.plant):
            if EXTRAS not in feature.gates or feature in self.usual:
                scenario = scenario.switched_on(feature)  # Wear is money, so it was not kept.
        return scenario

    def with_plant(self, plant: Plant, name: str, key: str = "") -> Scenario:
        """A plant from a file. Its link lists what differs from the preset in its currency."""
        alike = (p for p in PRESETS if preset_plant(p).currency == currency_code(plant.currency))
        own = {"plant": plant, "plant_file": name[:100], "file_key": key}
        scenario = replace(self, preset=next(alike, "reference"), **own)  # type: ignore[arg-type]
        if currency_code(plant.currency) != currency_code(self.plant.currency):
            scenario = scenario.repriced()
        return scenario.with_values(
            {USUAL: None} if self.controls.get(USUAL) is USUAL_VALUES else {}
        )

    def repriced(self) -> Scenario:
        """With none of the settings that are money, on this page or on another."""
        tables = [key for key, control in self.controls.items() if control.kind == "table"]
        carried = {key: text for key, text in self.carried.items() if not _TABLE.match(text)}
        ends = _SWEPT_ENDS if "{currency}" in PARAMETERS[self.value("swept")].unit else ()
        unset = dict.fromkeys(["price", *ends, *tables])
        return replace(self, carried=carried).with_values(unset)

    def at_project(self, project: OwnProject) -> Scenario:
        """With the project's plant and weather, where it has them."""
        scenario = (
            self.with_plant(project.file.plant, project.file.name, project.file.key)
            if project.file
            else self
        )
        return scenario.with_site(project.site) if project.site else scenario

    def _read(self, key: str, text: str) -> Any:
        if control := self.controls.get(key):
            if key in _SWEPT_ENDS:
                control = replace(control, percent=is_share(self.value("swept")))
            return control.read(text) if text else control.default
        if key == EXTRAS:
            return read_lines(text)
        if not is_key(key):
            raise InputError(unknown_key(key[:60]))
        if not text:
            return value_of(preset_plant(self.preset), key)
        return text if key == "currency" else read(key, text)


def from_query(
    query: str,
    controls: Mapping[str, Control] = SETTINGS,
    page: str = "",
    project: OwnProject | None = None,
) -> tuple[Scenario, dict[str, str], Problems]:
    """The scenario in a link to a ``page``, with the entries that were refused and the reasons.

    A link that names no site has the project's, and one that names no preset has its plant.
    """
    pairs = parse_qsl(query.lstrip("?"), keep_blank_values=True)
    given = {key: text for key, text in pairs if not key.startswith(FOREIGN_KEYS)}
    theirs = {key: m for key in given if not is_key(key) and (m := _OF_A_PAGE.fullmatch(key))}
    carried = {key: given.pop(key) for key in theirs}
    back = {
        m[2]: carried.pop(key) for key, m in theirs.items() if m[1] == page and m[2] in controls
    }
    scenario, problems = Scenario(carried=carried, controls=controls), {}
    if project is not None:
        file, own = None if "preset" in given else project.file, "site" not in given
        scenario = replace(
            scenario.at_project(OwnProject(file, project.site if own else None)), carried=carried
        )
    site = given.pop("site", scenario.site)
    point = weather_catalog.point_named(site)
    try:
        years = weather_catalog.all_years(site).years
        scenario = replace(scenario, site=point.name if point else site)
    except InputError as error:
        years, problems["site"] = [], str(error)
    year = given.pop("year", "")
    if year in map(str, years):
        scenario = replace(scenario, year=int(year))
    elif year and years:
        problems["year"] = f"This weather has no year {year[:20]!r}."
    if (preset := given.pop("preset", None)) in PRESETS:
        scenario = replace(scenario, preset=preset, plant=preset_plant(preset))
    elif preset is not None:
        problems["preset"] = f"There is no preset {preset[:60]!r}."
    scenario = replace(
        scenario,
        plant_file=given.pop("plant_file", scenario.plant_file)[:100],
        file_key=given.pop(_FILE_KEY, scenario.file_key)[:40],
        name=given.pop(_NAME, "")[:60],
    )
    pins = []
    for pin in filter(None, [given.pop(key, "") for key in _PINS if key not in controls]):
        inner = urlencode([pair for pair in parse_qsl(pin) if pair[0] not in _PINS])
        pinned, _, faults = from_query(inner, controls, page, project)
        if faults:
            problems["pin"] = f"A pinned plan was left out. {' '.join(faults.values())}"
        else:
            pins.append(pinned)
    scenario, refused = scenario.with_pins(pins).with_entries(given := back | given, linked=True)
    # A link may give a key twice: its last good value, and then what was typed and refused.
    first = {key.removeprefix(f"{page}:"): text for key, text in reversed(pairs)}
    scenario = scenario.with_entries({key: first[key] for key in refused}, linked=True)[0]
    if USUAL in back:  # The link to the other page left these out.
        scenario = reduce(Scenario.switched_on, scenario.usual, scenario)
    return scenario, {key: given[key] for key in refused}, problems | refused
