"""What is under a ``Page``: its widgets, and keeping them true to the controls and results."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from math import isfinite
from typing import Any, ClassVar

import ipywidgets as ipw
from IPython.core.getipython import get_ipython

from repta_kit.errors import InputError
from repta_kit.files import StrPath
from repta_kit.page_names import TITLES, title_of
from repta_kit.plant import Plant
from repta_kit.results.plan import Plan
from repta_kit.weather import Weather
from repta_kit.widgets import settings
from repta_kit.widgets.controls.control_panel import ControlPanel
from repta_kit.widgets.controls.pins import Pins
from repta_kit.widgets.controls.rows import box, html, reveal
from repta_kit.widgets.controls.toolbar import Toolbar, pin_label
from repta_kit.widgets.controls.undo import Undo
from repta_kit.widgets.display import markup
from repta_kit.widgets.display.panel import Frame, Panel
from repta_kit.widgets.failures import explain
from repta_kit.widgets.running.cards import Cards, error_html
from repta_kit.widgets.running.runner import Job, Runner
from repta_kit.widgets.running.snapshot import snapshot
from repta_kit.widgets.running.steps import Call, Steps
from repta_kit.widgets.state.declared import USUAL_VALUES, Control
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.project import OwnProject
from repta_kit.widgets.state.scenario import Scenario

_log = logging.getLogger(__name__)
_ROUGH_GAP = 0.02
"""An estimate with no bound is usually closer than a plan whose gap is wider than this."""


class PageBase:
    _open: ClassVar[dict[str, PageBase]] = {}
    _inputs: Inputs
    _query: str

    def __init__(
        self,
        name: str,
        question: str,
        controls: Sequence[str] = (),
        *,
        explore: bool = False,
        usual: bool = False,
        plant: Plant | StrPath | None = None,
        weather: Weather | StrPath | None = None,
    ) -> None:
        self._question, self._closed = question, False
        self._hours = settings.short_hours()
        self._explore = explore
        self._lock = threading.Condition()
        self._steps = Steps()
        page, project, query = settings.page_name() or name, OwnProject.of(plant, weather), None
        # When a notebook is run again, its page goes on from where the one before it was.
        old = None if settings.served() else self._open.get(name)
        if old and not old._closed and old._inputs.project == project:
            query = old._inputs.onward_query if old._inputs.last_key else old._query
        self._query = settings.opening_query() if query is None else query
        self._inputs = Inputs(self._query, self._lock, self._moved, usual, page, project)
        if usual:
            self._steps.declare(USUAL_VALUES)
        self._runner = Runner(self._lock, self._refresh)
        self._cards = Cards(self._steps, self._runner.result, self._lock, self._refresh)
        self._guess: Any = None
        self._guess_job: Job | None = None
        self._failure = ""
        self._offer: tuple[Call, ipw.Button] | None = None
        self._card_boxes: dict[str, ipw.Box] = {}
        self._card_parts: dict[str, str] = {}

        pages = settings.served_pages() if settings.served() else {}
        pages.setdefault(page, TITLES.get(page) or title_of(page))
        self._frame = Frame(pages=pages, page=page, served=settings.served())
        self._frame.on_msg(self._heard)
        self._seen = False
        self._undo, self._pins = Undo(self._inputs), Pins(self._inputs, self._save_pinned)
        self._toolbar = Toolbar(self._frame, self._runner, self._pins, explore, self._snapshot)
        self._control_panel = ControlPanel(
            self._inputs, controls, lambda: self._toolbar.save_plant(self._inputs.scenario)
        )
        self._notices, self._answer, self._grid = html("notices"), Panel(), box("cards")
        asked = html("question", markup.tag("h1", "title", question))
        self._hero = box("card hero", asked, self._answer, self._toolbar.actions)
        body = box(
            "body",
            self._toolbar.status,
            box("above", self._notices, self._undo.widget),
            self._hero,
            self._control_panel.widget,
        )
        body.children += (self._grid,)
        self.widget = box("", self._frame, body)
        for css in ("rk", "tex2jax_ignore", "mathjax_ignore"):
            self.widget.add_class(css)
        # Running the notebook again must not leave the page before it solving unseen.
        if name in self._open:
            self._open[name]._close()
        self._open[name] = self
        self._lay_out()
        # A cell may change a variable that the rules read.
        if shell := get_ipython():
            shell.events.register("post_run_cell", self._after_cell)

    def _after_cell(self, *_: Any) -> None:
        if self._seen and self._steps.reread_rules():
            self._moved()

    def _heard(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        if "typed" in message:
            self._control_panel.type_in(*map(str, message["typed"]))
        elif "asked" in message:  # All that the browser sent before this has been dealt with.
            if message.get("again"):
                _send_again(self.widget)
            self._frame.send({"answered": message["asked"]})
        else:
            self._start(seen=True)

    def _snapshot(self) -> Callable[[], Any]:
        with self._lock:
            scenario = self._inputs.scenario
            views = {
                name: view
                for name, view in self._cards.views.items()
                if not (part := self._card_parts.get(name)) or getattr(scenario.plant, part).on
            }
            return snapshot(self._question, views, self._steps, scenario, self._runner.result)

    def _save_pinned(self, plans: dict[str, Plan]) -> None:
        self._toolbar.save_plans(self._pins.download, plans)

    def _close(self) -> None:
        if not self._closed and (shell := get_ipython()):
            shell.events.unregister("post_run_cell", self._after_cell)
        self._closed = True
        self._runner.close()
        self._cards.close()
        self._control_panel.fetch.stop()
        self.widget.add_class("rk-closed")

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        return self.widget._repr_mimebundle_(**kwargs) | {"text/plain": "<Page: run to show>"}

    def _start(self, *, seen: bool) -> None:
        with self._lock:
            self._seen |= seen
            self._cards.start()
            self._runner.start()
            self._refresh()

    def _declare(self, control: Control, hint: str) -> None:
        with self._lock:
            self._steps.declare(control)
            self._inputs.declare(replace(control, hint=hint))
            self._control_panel.add(control)
            self._moved()

    def _lay_out(self) -> None:
        first = self._pins.widget, self._control_panel.upload.understood
        self._grid.children = *first, *self._card_boxes.values()
        self._moved()

    def _moved(self) -> None:
        """The scenario has changed. Results come first, as they are what a visitor watches."""
        with self._lock:
            scenario, self._guess = self._inputs.scenario, None
            self._steps.reread_rules()
            jobs = list(self._steps.jobs(scenario, self._runner.result, pin=self._explore))
            self._guess_job = self._steps.guess(scenario)
            self._runner.want(jobs, partial(self._neighbours, scenario), self._guess_job)
            self._refresh()
            for name, part in self._card_parts.items():
                reveal(self._card_boxes[name], not part or getattr(scenario.plant, part).on)
            self._frame.query = scenario.query
            self._frame.shared_query = self._inputs.onward_query
            self._undo.sync()
            self._control_panel.sync(self._failure)

    def _neighbours(self, scenario: Scenario) -> Iterator[Job]:
        for values in self._control_panel.neighbours() if self._explore and self._seen else ():
            try:
                nearby = scenario.with_values(values)
            except InputError:
                continue
            yield from self._steps.jobs(nearby, self._runner.result)

    def _refresh(self) -> None:
        # Called from three threads and from widget callbacks, where an exception would vanish.
        try:
            self._bring_up_to_date()
        except Exception as error:
            _log.debug("The page could not be updated", exc_info=True)
            self._notices.value = markup.problem(explain(error))

    def _bring_up_to_date(self) -> None:
        scenario, lookup = self._inputs.scenario, self._runner.result
        first = self._steps.gather(list(self._steps.named)[:1], scenario, lookup)
        estimate = cache(partial(self._estimated, scenario))
        self._cards.refresh(scenario, estimate, first.error)
        plan = self._steps.gather(["plan"], scenario, lookup).values.get("plan")
        plan = plan if isinstance(plan, Plan) else None
        guessed = estimate() if self._answer.state == "estimate" else None
        states = {view.panel.state for view in self._cards.views.values()}
        answered = "current" in states if states or self._steps.named else None
        failed = first.error is not None
        self._toolbar.sync(scenario, plan, self._guess, guessed, self._cards.busy, failed, answered)
        if self._explore:
            each = (self._steps.gather(["plan"], pin, lookup) for pin in scenario.pins)
            self._pins.sync(
                [found.values.get("plan") if found.complete else None for found in each]
            )
        self._notices.value = "".join(self._notices_for(scenario))
        if self._offer is not None:
            call, offered = self._offer
            found = self._steps.inputs(call, scenario, lookup)
            ready = found.ready and found.complete
            reveal(offered, ready and bool(self._steps.apply(call, scenario, found.values)))
        failure = "" if first.error is None else explain(first.error)
        if failure != self._failure:
            self._failure = failure
            self._control_panel.sync(failure)

    def _notices_for(self, scenario: Scenario) -> Iterator[str]:
        if self._inputs.link_problems:
            lead = "Part of this link could not be used, and the rest was kept."
            yield markup.problem("\n".join([lead, *self._inputs.link_problems[:8]]))
        if not (self._cards.views or self._steps.named):
            said = "This page is new, and has no answer or cards yet. Run the cells that add them."
            yield markup.tag("p", "notice", said)
        told = set(self._cards.told)
        for name in self._steps.named:
            # A step that no card waits for must not fail unseen.
            error = self._steps.gather([name], scenario, self._runner.result).error
            if error is not None and id(error) not in told:
                told.add(id(error))
                yield error_html(error)
        if self._hours:
            cut = f"Only the first {self._hours:,} hours of the weather are used (REPTA_HOURS)."
            yield markup.tag("p", "notice", f"{cut} These results are not a year's.")
        if self._explore and scenario.pin:
            error = self._steps.gather(["plan"], scenario.pin, self._runner.result).error
            if error is None:
                yield markup.tag("p", "notice rk-pinned", pin_label(scenario))
            else:
                yield markup.problem(f"The pinned plan has no result. {explain(error)}")

    def _estimated(self, scenario: Scenario) -> Any:
        call = self._steps.estimate
        if call is None or not (self._seen and self._steps.named):
            return None
        try:
            found = self._steps.inputs(call, scenario, self._runner.result, estimates=True)
            if not found.ready:
                return None
            if "guess" in call.needs:
                self._guess = self._best_guess(scenario)
                if self._guess is None and "guess" not in call.optional:
                    return None
            return self._steps.apply(call, scenario, found.values | {"guess": self._guess})
        except Exception:
            # An estimate is a courtesy. The solve meets the same fault, and reports it.
            _log.debug("No estimate", exc_info=True)
            return None

    def _best_guess(self, scenario: Scenario) -> Any:
        """The preview or a rough estimate, until the running solve has a plan that is closer."""
        made = self._guess_job and self._runner.result(self._guess_job.key)
        guess = self._guess or (made and made.estimates) or self._steps.preview(scenario)
        heard = self._runner.progress
        job, own = self._runner.pending, next(self._steps.jobs(scenario, self._runner.result))
        # An IGDT search reports on scaled weather, which says nothing of the plain cost.
        plain = job and job.key == own.key and scenario.value("beta") == 0
        plain = plain and next(iter(self._steps.named)) == "plan"
        if not (plain and heard and heard.gap is not None):
            return guess
        if guess is None:
            return heard
        return heard if heard.gap < (guess.gap if isfinite(guess.gap) else _ROUGH_GAP) else guess

    def _choose_days(self, first: int, last: int) -> None:
        self._inputs.set("days", (first, last))


def _send_again(widget: Any) -> None:
    """Send every widget's state, since what was sent into a broken connection is lost."""
    changing = "value", "index", "items", "state", "disabled", "description", "children", "query"
    for child in getattr(widget, "children", ()):
        _send_again(child)
    widget.send_state(
        [key for key in (*changing, "shared_query", "_dom_classes") if key in widget.keys]
    )
