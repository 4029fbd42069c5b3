"""What a page shows, gathered for its downloads."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from repta_kit.results.plan import Plan
from repta_kit.widgets.display.panel import pieces_of
from repta_kit.widgets.failures import explain
from repta_kit.widgets.running.cards import View
from repta_kit.widgets.running.runner import Lookup
from repta_kit.widgets.running.steps import Results, Steps
from repta_kit.widgets.state.declared import write
from repta_kit.widgets.state.scenario import Scenario

if TYPE_CHECKING:
    from repta_kit.report.page_export import PageAnswer

_FINANCE_TERMS = "price", "tax_rate", "debt_share", "debt_rate", "inflation"
_UNFINISHED = "This was not finished when the page was downloaded."


def snapshot(
    question: str, views: Mapping[str, View], steps: Steps, scenario: Scenario, lookup: Lookup
) -> Callable[[], PageAnswer]:
    """Call it under the page's lock. What it returns does the slow work, and holds no estimate."""
    found = {name: steps.inputs(view.call, scenario, lookup) for name, view in views.items()}
    plan = steps.gather(["plan"], scenario, lookup).values.get("plan")
    calls = [*(view.call for view in views.values()), *steps.calls]
    used = [key for key in scenario.controls if any(key in call.needs for call in calls)]

    def pieces(view: View, results: Results) -> list[Any]:
        if not results.ready:
            return [_UNFINISHED if results.error is None else explain(results.error)]
        try:
            content = steps.apply(view.call, scenario, results.values)
            return pieces_of(content) + [_UNFINISHED] * (not results.complete)
        except Exception as error:
            return [explain(error)]

    def gathered() -> PageAnswer:
        from repta_kit.report.page_export import PageAnswer, PageSection

        headline = pieces(views["answer"], found["answer"]) if "answer" in views else []
        sections = [PageSection(question, "", headline)] + [
            PageSection(view.title, view.caption, pieces(view, found[name]))
            for name, view in views.items()
            if name != "answer"
        ]
        settings = {
            control.label: control.caption(scenario.plant, value)
            if control.stops or key == "price"
            else write(value)
            for key in used
            for control, value in [(scenario.controls[key], scenario.value(key))]
            if value is not None and control.kind not in ("hidden", "table")
        }
        terms = {key: scenario.value(key) for key in used if key in _FINANCE_TERMS}
        own = plan if isinstance(plan, Plan) else None
        return PageAnswer(sections, settings, scenario.plant, scenario.weather, own, terms)

    return gathered
