"""A price's control: a slider for one price, and a box and a file button for hourly ones."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as ipw
import numpy as np

from repta_kit.errors import InputError
from repta_kit.parts.hourly import clock_of
from repta_kit.parts.site_year import Array, SiteYear
from repta_kit.plant.price_notes import CLOCK, series_notes, series_of, site_offset
from repta_kit.plant.tariffs import read_prices
from repta_kit.report.parameter_words import parameter_value
from repta_kit.weather import WeatherQuestion
from repta_kit.weather.years import zone_name
from repta_kit.widgets.controls.questions import Questions, for_a_page
from repta_kit.widgets.controls.rows import Row, box, button, fold, html, reveal
from repta_kit.widgets.controls.upload import named_file
from repta_kit.widgets.display import markup
from repta_kit.widgets.display.panel import FilePicker
from repta_kit.widgets.state import entries, server_files
from repta_kit.widgets.state.declared import control_for
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.scenario import Scenario

_KEPT = "The link names this series, which is kept on this server. Save plant holds its numbers."


class Tariff:
    def __init__(self, inputs: Inputs, key: str, slider: ipw.Widget) -> None:
        self._inputs, self._key, self._slider = inputs, key, slider
        self._files: list[tuple[str, bytes]] = []
        self._local: float | None = None
        self.entry = Row(key, "entry", self._typed)
        self.questions = Questions(self._read, self._give_up)
        self.offer = button("local hidden", "", lambda: inputs.set(CLOCK, self._local))
        self._summary, self._problem = html(), html()
        refused = partial(inputs.complain, key)
        label = "Upload intensities" if "co2" in key else "Upload prices"
        picker = FilePicker(self.take, refused, label=label, most_files=400, most_megabytes=50)
        inside = box("", self.entry.widget, picker, self.questions.widget)
        self._fold = fold("by-hour", "By the hour", inside)
        css = f"tariff tariff-{key.replace('.', '-')}"
        self.widget = box(css, slider, self._summary, self.offer, self._fold, self._problem)

    def take(self, files: list[tuple[str, bytes]]) -> None:
        """Read newly chosen files."""
        self._files = files
        self.questions.ask(())
        self._read({})

    def sync(self, problem: str) -> None:
        key, scenario = self._key, self._inputs.scenario
        value, self._local = scenario.values[key], None
        reveal(self._slider, not isinstance(value, tuple))
        self._summary.value = self._understood(scenario) if isinstance(value, tuple) else ""
        reveal(self.offer, self._local is not None)
        self.offer.description = f"Read the hours as {zone_name(self._local or 0)}"
        self.entry.fill(self._inputs.refused.get(key, entries.in_box(key, value)))
        hint = f"Type {entries.EXAMPLES['prices']}."
        self.entry.describe(
            f"{control_for(key).label} by the hour", markup.tag("span", "hint", hint)
        )
        self._problem.value = markup.problem(markup.in_words(for_a_page(problem)))
        if key in self._inputs.refused:
            self._fold.selected_index = 0

    def _typed(self, text: str) -> None:
        self._give_up()
        self._inputs.enter(self._key, text)

    def _give_up(self) -> None:
        self._files = []
        self.questions.ask(())

    def _read(self, answers: dict[str, Any]) -> None:
        def with_prices(scenario: Scenario) -> Scenario:
            key, plant, weather = self._key, scenario.plant, scenario.weather
            files = [named_file(*file) for file in self._files]
            try:
                prices = read_prices(files, key, currency=plant.currency, **answers)
            except WeatherQuestion as error:
                asked = (
                    replace(q, prompt=q.prompt.removeprefix(f"{key}: ")) for q in error.questions
                )
                self.questions.ask(tuple(asked))
                return scenario
            # This refuses a series that does not cover the weather.
            SiteYear.of(weather, weather.years[0]).match(key, prices, plant.prices_utc_offset_hours)
            self._give_up()
            return scenario.with_values({key: prices})

        self._inputs.change(self._key, with_prices)

    def _understood(self, scenario: Scenario) -> str:
        key, plant, weather = self._key, scenario.plant, scenario.weather
        prices, year = scenario.values[key], SiteYear.of(weather, weather.years[0])
        said, picture = [parameter_value(plant, key, prices) + "."], ""
        with suppress(InputError):  # The solve says why the series does not fit the weather.
            picture = _mean_day(year, year.prices(key, prices, plant.prices_utc_offset_hours))
            notes = series_notes(plant, weather, key) if key in series_of(plant) else ()
            said += [note.replace(key, "It") for note in notes]
        zones = clock_of(prices)[1], plant.prices_utc_offset_hours
        if zones == (None, None) and year.offset is not None:
            self._local = site_offset(weather)
        if entries.is_long(prices):
            said.append(_KEPT if entries.keep(prices)[1] else server_files.NOT_STORED)
        label = markup.tag("span", "label", control_for(key).label)
        words = re.sub(rf": if the hours are local, set {CLOCK} = \S+", ".", " ".join(said))
        return label + picture + markup.tag("span", "hint", words.replace("of It", "of it"))


def _mean_day(year: SiteYear, prices: Array) -> str:
    """A day's mean prices as bars, under its mean sunshine, so that a wrong zone stands out."""
    hours = (year.first_hour + np.arange(year.hours)) % 24
    means, sun = (np.bincount(hours, each) / np.bincount(hours) for each in (prices, year.solar))
    top = max(means.max(), 0)
    span = (top - min(means.min(), 0)) or 1
    steps = "".join(f"V{(top - mean) / span:.3f}h1" for mean in means)
    light = " ".join(f"{at + 0.5},{1 - y / (sun.max() or 1):.3f}" for at, y in enumerate(sun))
    said = f"The mean is highest at {means.argmax()}:00 and lowest at {means.argmin()}:00."
    said += f" The sun is highest at {sun.argmax()}:00." * bool(sun.any())
    return (
        f'<svg class="rk-bars" viewBox="0 0 24 1" preserveAspectRatio="none" role="img" '
        f'aria-label="{said}"><path d="M0 {top / span:.3f}{steps}V{top / span:.3f}z"/>'
        f'<polyline points="{light}"/></svg><div class="rk-ticks" aria-hidden="true">'
        + "".join(f"<span>{hour}</span>" for hour in ("0:00", "12:00", "24:00"))
        + "</div>"
        + markup.tag("span", "hint", "A mean day on the weather's clock. The line is sunshine.")
    )
