"""The line that says what the page is doing, and the buttons that act on its result."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable
from functools import partial
from html import escape
from importlib import import_module
from typing import Any

import ipywidgets as ipw

from repta_kit.plant import toml_text
from repta_kit.plant.extras import EXTRAS
from repta_kit.plant.features import FEATURES
from repta_kit.report import phrases, rounding
from repta_kit.report.answer import Answer
from repta_kit.report.parameter_words import parameter_name, parameter_value
from repta_kit.results.plan import Plan
from repta_kit.widgets.controls.pins import Pins, can_pin
from repta_kit.widgets.controls.rows import box, button, html, reveal
from repta_kit.widgets.display import markup
from repta_kit.widgets.display.panel import Frame
from repta_kit.widgets.failures import explain, log_failure
from repta_kit.widgets.running.runner import Runner
from repta_kit.widgets.state import weather_catalog
from repta_kit.widgets.state.declared import SETTINGS
from repta_kit.widgets.state.scenario import Scenario

# The writers load heavy libraries, so they are imported when a button is first pressed.
_DOWNLOADS = {
    "Workbook": ("workbook_bytes", ".xlsx"),
    "Report": ("report_bytes", ".html"),
    "Hourly CSV": ("csv_bytes", "_hours.csv"),
}


class Toolbar:
    def __init__(
        self,
        frame: Frame,
        runner: Runner,
        pins: Pins,
        one_plan: bool,
        shown: Callable[[], Callable[[], Any]],
    ) -> None:
        """``shown`` takes a snapshot of the page."""
        self._frame, self._runner, self._shown = frame, runner, shown
        self._ready: set[str] = set()
        self._one_plan = one_plan
        self._building: set[ipw.Button] = set()
        self._status, self._problem = html("status"), html("download-problem")
        self._cancel = button("hidden", "Cancel", runner.pause)
        self._resume = button("hidden", "Resume", runner.resume)
        self._pin = button("pin" if one_plan else "hidden", "Pin this plan", pins.add)
        self._unpin = button("unpin hidden", "Unpin", pins.remove)
        self._buttons = {
            name: button("download", name, partial(self._download, name)) for name in _DOWNLOADS
        }
        self.status = box("doing", self._status, self._cancel, self._resume)
        buttons = self._pin, self._unpin, *self._buttons.values()
        self.actions = box("buttons actions", *buttons, self._problem)

    def sync(
        self,
        scenario: Scenario,
        plan: Plan | None,
        guess: Any,
        estimate: object,
        drawing: bool,
        failed: bool,
        answered: bool | None,
    ) -> None:
        """The line repeats the cost, since it stays in sight when the answer scrolls away.

        ``answered`` says whether any result is shown, and is None on a page that can show none.
        """
        job, progress = self._runner.pending, self._runner.progress
        share, words = None, "Up to date"
        state = "failed" if failed else "drawing" if drawing else "done"
        if job is not None and self._runner.paused:
            state, words = "stopped", "Stopped before the end"
        elif job is not None:
            task = "Estimating" if self._runner.estimating else job.task
            state, words = "solving", f"{task}…"
            if progress is not None and progress.total:
                share = progress.done / progress.total
                words = f"{job.task}: {progress.done:,} of {progress.total:,}"
            elif plan is not None and self._one_plan and plan.status == "optimal":
                # What is being solved is another plant, whose cost is not the answer.
                words = f"{rounding.cost(plan.lcoa)} {scenario.plant.currency}/t. {words}"
            elif progress is not None and progress.lcoa is not None and progress.gap is not None:
                # The answer may know a closer bound than the solve has reached, from its preview.
                searching = "α" in progress.task
                closer = not searching and estimate and guess and guess.gap <= progress.gap
                best: Any = guess if closer else progress
                lead = f"{progress.task}:" if searching else "Best so far"
                cost = f"{rounding.cost(best.lcoa)} {scenario.plant.currency}/t"
                words = f"{lead} {cost}, gap {rounding.percent(best.gap)}"
            elif progress is not None and progress.gap is not None:
                words = f"{job.task}: gap {rounding.percent(progress.gap)}"
            elif isinstance(estimate, Answer) and estimate.figures and estimate.figures[0].unit:
                words = f"{task}: {estimate.figures[0].value} {estimate.figures[0].unit}"
        elif answered is None:
            state, words = "stopped", "Nothing to show yet"
        elif failed:
            words = "No result for these inputs"
        elif plan is not None and self._one_plan:
            words += f": {rounding.cost(plan.lcoa)} {scenario.plant.currency}/t"
        bar = "" if share is None else f'<progress value="{share:.3f}"></progress>'
        self._status.value = (
            f'<div role="status" data-state="{state}" data-query="{escape(scenario.query)}">'
            f"{markup.tag('span', 'words', words)}{bar}</div>"
        )
        reveal(self._cancel, state == "solving")
        reveal(self._resume, state == "stopped" and job is not None)
        whole = answered and not job and not failed
        self._ready = {*_DOWNLOADS} if plan else {"Workbook", "Report"} if whole else set()
        for name, download in self._buttons.items():
            download.disabled = name not in self._ready
        self._pin.disabled = plan is None or plan.status != "optimal" or not can_pin(scenario)
        reveal(self._unpin, self._one_plan and scenario.pin is not None)

    def save_plant(self, scenario: Scenario) -> None:
        self._frame.save("plant.toml", toml_text(scenario.plant).encode())

    def save_plans(self, pressed: ipw.Button, plans: dict[str, Plan]) -> None:
        def made() -> tuple[str, bytes]:
            return "plans.xlsx", import_module("repta_kit.report.comparison").workbook_bytes(plans)

        self._start(pressed, made)

    def _download(self, name: str) -> None:
        def made() -> tuple[str, bytes]:
            page, (function, ending) = gathered(), _DOWNLOADS[name]
            stem = re.sub(r"[\W_]+", "_", page.weather.name.lower()).strip("_")[:40] or "site"
            kind = "plan" if self._one_plan else self._frame.page
            write = getattr(import_module("repta_kit.report.page_export"), function)
            return f"{kind}_{stem}{ending}", write(page)

        if name in self._ready:
            gathered = self._shown()
            self._start(self._buttons[name], made)

    def _start(self, pressed: ipw.Button, made: Callable[[], tuple[str, bytes]]) -> None:
        def build() -> None:
            try:
                self._frame.save(*made())
                self._problem.value = ""
            except Exception as error:
                log_failure("A download", error)
                self._problem.value = markup.problem(explain(error))
            self._building.discard(pressed)
            pressed.remove_class("rk-busy")

        # The button stays enabled, so that it keeps the keyboard's focus.
        if pressed not in self._building:
            self._building.add(pressed)
            pressed.add_class("rk-busy")
            threading.Thread(target=build, daemon=True).start()


def pin_label(scenario: Scenario) -> str:
    """The pinned scenario in words: its site, and how its inputs differ from today's."""
    pin = scenario.pin
    if pin is None:
        return ""
    if pin.bare.query == scenario.bare.query:
        return "This plan is pinned. Move a control to see the differences from it."
    said = [weather_catalog.all_years(pin.site).name + (f", {pin.year}" if pin.year else "")]
    if pin.value("beta") != scenario.value("beta"):
        said.append(phrases.stance(pin.value("beta")))
    said += [
        f"{control.label} {control.caption(pin.plant, pin.value(key))}"
        for key, control in pin.controls.items()
        if key not in SETTINGS and pin.value(key) != scenario.value(key)
    ]
    keys = [key for key, value in pin.values.items() if value != scenario.values[key]]
    for feature in FEATURES:
        if (had := feature.is_on(pin.plant)) != feature.is_on(scenario.plant):
            said.append(f"{feature.label} {'on' if had else 'off'}")
            keys = [key for key in keys if key not in feature.keys]
    if EXTRAS in keys:
        said.append("other own lines")
        keys.remove(EXTRAS)
    if "currency" in keys or len(keys) > 3:
        said.append(f"{len(keys)} other values, in {pin.plant.currency}")
    else:
        said += [
            f"{parameter_name(key)} "
            + ("not set" if v is None else parameter_value(pin.plant, key, v))
            for key in keys
            for v in [pin.values[key]]
        ]
    return f"Differences are from the pinned plan: {' · '.join(said)}."
