"""A price's control: a slider for one price, and a box and a file button for hourly ones."""

from __future__ import annotations

from functools import partial

import ipywidgets as ipw
import numpy as np

from repta_kit.errors import InputError
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant.tariffs import SeveralColumnsError, read_prices
from repta_kit.report.parameter_words import parameter_value
from repta_kit.widgets.controls.rows import Row, box, fold, html, reveal
from repta_kit.widgets.controls.upload import named_file
from repta_kit.widgets.display import markup
from repta_kit.widgets.display.panel import FilePicker
from repta_kit.widgets.state import entries, server_files
from repta_kit.widgets.state.declared import control_for
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.scenario import Scenario

_MOST_BARS = 122
_KEPT = "The link names this tariff, which is kept on this server. Save plant holds its numbers."


class Tariff:
    def __init__(self, inputs: Inputs, key: str, slider: ipw.Widget) -> None:
        self._inputs, self._key, self._slider = inputs, key, slider
        self._file: tuple[str, bytes] | None = None
        self.entry = Row(key, "entry", self._typed)
        self.column = Row("column", "menu", self._read)
        self._summary, self._problem = html(), html()
        refused = partial(inputs.complain, key)
        picker = FilePicker(self.take, refused, label="Upload prices", most_megabytes=50)
        inside = box("", self.entry.widget, picker, self.column.widget)
        self._fold = fold("by-hour", "By the hour", inside)
        css = f"tariff tariff-{key.replace('.', '-')}"
        self.widget = box(css, slider, self._summary, self._fold, self._problem)
        reveal(self.column.widget, False)

    def take(self, files: list[tuple[str, bytes]]) -> None:
        """Read a newly chosen file."""
        self._file = files[0]
        reveal(self.column.widget, False)
        self._read(None)

    def sync(self, problem: str) -> None:
        key, scenario = self._key, self._inputs.scenario
        value = scenario.values[key]
        reveal(self._slider, not isinstance(value, tuple))
        self._summary.value = self._understood(scenario) if isinstance(value, tuple) else ""
        self.entry.fill(self._inputs.refused.get(key, entries.in_box(key, value)))
        hint = f"Type {entries.EXAMPLES['prices']}. Hours follow the weather's clock."
        self.entry.describe(
            f"{control_for(key).label} by the hour", markup.tag("span", "hint", hint)
        )
        self._problem.value = markup.problem(problem)
        if key in self._inputs.refused:
            self._fold.selected_index = 0

    def _typed(self, text: str) -> None:
        reveal(self.column.widget, False)
        self._inputs.enter(self._key, text)

    def _read(self, column: str | None) -> None:
        def with_prices(scenario: Scenario) -> Scenario:
            assert self._file is not None
            key, currency, weather = self._key, scenario.plant.currency, scenario.weather
            try:
                prices = read_prices(named_file(*self._file), key, column, currency=currency)
            except SeveralColumnsError as error:
                self.column.offer([("Choose…", None), *((c, c) for c in error.columns)], None)
                self.column.describe("Which column?")
                reveal(self.column.widget, True)
                raise InputError(
                    f"{key}: {self._file[0]} has several columns. Choose one."
                ) from None
            SiteYear.of(weather, weather.years[0]).prices(key, prices)  # Refuses a wrong length.
            return scenario.with_values({key: prices})

        self._inputs.change(self._key, with_prices)

    def _understood(self, scenario: Scenario) -> str:
        prices = scenario.values[self._key]
        said = parameter_value(scenario.plant, self._key, prices) + "."
        if entries.is_long(prices):
            said += f" {_KEPT if entries.keep(prices)[1] else server_files.NOT_STORED}"
        label = markup.tag("span", "label", control_for(self._key).label)
        return label + _bars(prices) + markup.tag("span", "hint", said)


def _bars(prices: tuple[float, ...]) -> str:
    """The prices in order of time, as a small picture."""
    runs = np.array_split(np.array(prices), min(len(prices), _MOST_BARS))
    means = np.array([run.mean() for run in runs])
    top = max(means.max(), 0)
    span = (top - min(means.min(), 0)) or 1
    steps = "".join(f"V{(top - mean) / span:.3f}h1" for mean in means)
    return (
        f'<svg class="rk-bars" viewBox="0 0 {len(means)} 1" preserveAspectRatio="none" '
        f'aria-hidden="true"><path d="M0 {top / span:.3f}{steps}V{top / span:.3f}z"/></svg>'
    )
