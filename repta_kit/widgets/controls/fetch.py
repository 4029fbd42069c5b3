"""The box for coordinates. Nothing is sent until its button is pressed."""

from __future__ import annotations

import threading
import time

from repta_kit.errors import InputError
from repta_kit.weather.coordinates import parse_coordinates
from repta_kit.weather.fetching import fetch_weather, last_whole_year
from repta_kit.widgets import settings
from repta_kit.widgets.controls.rows import Row, box, button, html, reveal
from repta_kit.widgets.display import markup
from repta_kit.widgets.failures import explain
from repta_kit.widgets.state import weather_catalog
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.weather_catalog import MapPoint

_DOUBLE_CLICK_SECONDS = 0.8
_HINT = "Paste them from a map. Fetch sends them to the weather service, Open-Meteo."


class Fetch:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._cancel: threading.Event | None = None
        self._started = -_DOUBLE_CLICK_SECONDS
        self._row = Row("coordinates", "entry", lambda _: self._typed())
        self._row.fill(inputs.unfetched.coordinates if inputs.unfetched else "", "42.3, 118.9")
        self._row.describe("Or coordinates")
        self._button = button("", "Fetch", self._pressed)
        self._message = html()
        self.widget = box("upload fetch", box("beside", self._row.widget, self._button))
        self.widget.children += (self._message,)
        reveal(self.widget, settings.may_fetch())
        self._say()

    def stop(self) -> None:
        """Give up any fetch that is under way."""
        with self._inputs.lock:
            if self._cancel is not None:
                self._cancel.set()
            self._cancel, self._button.description = None, "Fetch"
            self._say()

    def _typed(self) -> MapPoint | None:
        """The point in the box. What was understood, or why nothing was, is shown under it."""
        self.stop()
        text, linked = self._row.control.value, self._inputs.unfetched
        if not text.strip():
            return None
        if linked and text == linked.coordinates:
            return linked
        try:
            point = MapPoint.at(*parse_coordinates(text), last_whole_year())
        except InputError as error:
            self._say(problem=str(error))
            return None
        self._say(f"Read as {point.title}. Fetch sends this point to Open-Meteo.")
        return point

    def _pressed(self) -> None:
        with self._inputs.lock:
            # A hidden button can still be sent a click.
            if self._cancel is not None or not settings.may_fetch():
                if time.monotonic() > self._started + _DOUBLE_CLICK_SECONDS:
                    self.stop()
                    self._say("The fetch was stopped.")
            elif point := self._typed():
                self._started = time.monotonic()
                self._cancel, self._button.description = threading.Event(), "Stop"
                self._say(f"Fetching {point.title}…")
                arguments = point, self._cancel, self._inputs.scenario.site
                threading.Thread(target=self._fetch, args=arguments, daemon=True).start()
            elif not self._row.control.value.strip():
                self._say(problem="Enter the latitude and the longitude first.")

    def _fetch(self, point: MapPoint, cancel: threading.Event, site_before: str) -> None:
        problem = ""
        try:
            # The address comes from the server's environment alone.
            weather = fetch_weather(*point, progress=False, cancel=cancel)
            weather_catalog.keep(weather, point.name)
        except Exception as error:
            problem = explain(error)
        with self._inputs.lock:
            if cancel.is_set():
                return
            self.stop()
            if problem:
                self._say(problem=problem)
            elif self._inputs.scenario.site != site_before:
                self._say("Fetched, but you have since chosen another site. Press Fetch to use it.")
            else:
                self._inputs.change("site", lambda scenario: scenario.with_site(point.name))

    def _say(self, hint: str = _HINT, problem: str = "") -> None:
        self._message.value = markup.problem(problem) or markup.tag("span", "hint", hint)
