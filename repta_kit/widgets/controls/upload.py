"""Uploading weather: the file button, the reader's questions, and what it understood."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from repta_kit.report import findings
from repta_kit.weather import Weather, WeatherQuestion, read_weather
from repta_kit.widgets.controls.questions import Questions, for_a_page
from repta_kit.widgets.controls.rows import box, fold, html, reveal
from repta_kit.widgets.display import markup
from repta_kit.widgets.display.panel import FilePicker, Panel, items_of
from repta_kit.widgets.failures import explain
from repta_kit.widgets.state import server_files, weather_catalog
from repta_kit.widgets.state.inputs import Inputs

_HINT = "One file, or a wind file and a solar file together. CSV, Excel and more."


def named_file(name: str, content: bytes) -> io.BytesIO:
    """Uploaded bytes as an open file, whose name is only ever used in messages."""
    file = io.BytesIO(content)
    file.name = name
    return file


class Upload:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._files: list[tuple[str, bytes]] = []
        self._answers: dict[str, Any] = {}
        self._attempt = 0
        self._shown = ""
        self._message = html()
        self.questions = Questions(self._answered, self._give_up)
        picker = FilePicker(
            self.take, self._refuse, label="Upload weather", most_files=2, most_megabytes=100
        )
        self.widget = box("upload", picker, self._message, self.questions.widget)
        self._panel = Panel()
        self.understood = fold("card wide understood hidden", "Your weather", self._panel)
        self._say()

    def take(self, files: list[tuple[str, bytes]]) -> None:
        """Read newly chosen files."""
        with self._inputs.lock:
            self._files, self._answers = files, {}
            self.questions.ask(())
            self._start()

    def sync(self) -> None:
        """Show what was understood, whenever the weather in use is not a bundled site."""
        site = self._inputs.scenario.site
        reveal(self.understood, not weather_catalog.is_bundled(site))
        if not weather_catalog.is_bundled(site) and site != self._shown:
            self._shown = site
            self._panel.show("waiting", [])
            _in_background(partial(self._draw, site))

    def _start(self) -> None:
        self._attempt += 1
        self._say(hint=f"Reading {' and '.join(name for name, _ in self._files)}…")
        files = [named_file(*file) for file in self._files]
        _in_background(partial(self._read, self._attempt, files, dict(self._answers)))

    def _read(self, attempt: int, files: list[io.BytesIO], answers: dict[str, Any]) -> None:
        try:
            site, stored = weather_catalog.keep(
                read_weather(files if files[1:] else files[0], **answers)
            )
        except Exception as error:
            with self._inputs.lock:
                if attempt != self._attempt:
                    return
                if isinstance(error, WeatherQuestion):
                    self._say(hint="The file leaves something open.")
                    self.questions.ask(error.questions)
                else:
                    # The questions stay, since an answer may be what was wrong.
                    self._say(problem=for_a_page(explain(error)))
            return
        with self._inputs.lock:
            if attempt == self._attempt:
                self._give_up()
                if not stored:
                    self._say(hint=server_files.NOT_STORED)
                self._inputs.change("site", lambda scenario: scenario.with_site(site))
                self.understood.selected_index = 0

    def _answered(self, answers: dict[str, Any]) -> None:
        with self._inputs.lock:
            if self._files:
                self._answers = answers
                self._start()

    def _give_up(self) -> None:
        with self._inputs.lock:
            self._attempt += 1
            self._files = []
            self.questions.ask(())
            self._say()

    def _refuse(self, message: str) -> None:
        self._say(problem=message)

    def _say(self, hint: str = _HINT, problem: str = "") -> None:
        self._message.value = markup.problem(problem) or markup.tag("span", "hint", hint)

    def _draw(self, site: str) -> None:
        try:
            state, items = "current", items_of(_understood(weather_catalog.all_years(site)))
        except Exception as error:
            state, items = "error", [{"html": markup.problem(explain(error))}]
        with self._inputs.lock:
            if site == self._shown:
                self._panel.show(state, items)


def _understood(weather: Weather) -> tuple[Any, ...]:
    from repta_kit.report import charts

    said = findings.weather_answer(weather)
    present = weather.full_load_hours.mean() > 0
    maps = [charts.weather_map(weather, kind) for kind in ("wind", "solar") if present[kind]]
    return said, [*map(for_a_page, weather.notes)], *maps


def _in_background(work: Callable[[], None]) -> None:
    threading.Thread(target=work, name="repta upload", daemon=True).start()
