"""The functions that a notebook gives a page, and what each is called with.

A function's arguments are matched by name: ``study``, ``plant``, ``weather``, ``watch``, a
setting such as ``beta``, or the result of an earlier step. A result is known by a key made from
just those arguments, so it is worked out again only when one of them changes. A step that takes
``estimate`` is run with True before it is run with False.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import chain, groupby
from typing import Any

import pandas as pd

from repta_kit.errors import InputError, StoppedError, nearest
from repta_kit.parts.hourly import with_clock
from repta_kit.results.columns import columns_of
from repta_kit.studies.preview import Preview
from repta_kit.studies.study import QuickStudy
from repta_kit.widgets.running.runner import Job, Lookup
from repta_kit.widgets.state.declared import SETTINGS, Control, control_for
from repta_kit.widgets.state.price_table import PriceTable
from repta_kit.widgets.state.scenario import Scenario

GIVEN = ("study", "plant", "weather", "watch", "guess", "pinned", "without", "estimate")
PINS = "every pin"
"""The name under which the plans of all the pins are solved."""


@dataclass(frozen=True, eq=False)
class Call:
    """A notebook's function. One that is defined anew is a new call, with new results."""

    function: Callable[..., Any]
    needs: tuple[str, ...]
    optional: frozenset[str]
    task: str = ""
    ignoring: tuple[str, ...] = ()


_GUESS = Call(QuickStudy.rough, ("study",), frozenset())
"""It only makes the key of a guess, which depends on what a study does."""


@dataclass(frozen=True)
class Across:
    """A step's tables for several values of one parameter, joined."""

    step: str
    key: str
    values: tuple[Any, ...]


@dataclass
class Results:
    """What there is so far of a function's arguments."""

    values: dict[str, Any] = field(default_factory=dict)
    serials: tuple[int, ...] = ()
    ready: bool = True
    complete: bool = True
    estimated: bool = False
    error: Exception | None = None


def _check_arguments(function: Callable[..., Any], names: list[str], known: list[str]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            *(
                f"{function.__name__} takes {name!r}, which the page does not have. "
                f"Did you mean {nearest(name, known)!r}?"
                for name in unknown
            )
        )


class Steps:
    def __init__(self) -> None:
        self.named: dict[str, Call | Across] = {}
        self._settings = set(SETTINGS)
        self.estimate: Call | None = None
        """The function that gives the answer until it is proven."""
        self._rules: Call | None = None
        self._digests: dict[Hashable, Hashable] = {}
        self._compared = ["pinned", PINS]
        self._variants: dict[tuple[str, Across], list[Scenario]] = {}

    def add(self, name: str, step: Call | Across) -> None:
        if name in self._settings - set(SETTINGS):
            raise InputError(f"{name!r} is a control of this page. Give the step another name.")
        self.named[name] = step

    def declare(self, control: Control) -> None:
        """Let functions take a notebook's own control as an argument."""
        if control.key in self.named:
            raise InputError(f"{control.key!r} is a step of this page. Choose another name.")
        self._settings.add(control.key)
        self._variants = {}

    def constrain(self, function: Callable[..., Any]) -> None:
        """Give every study these constraints. Their first argument is the model."""
        known = ["plant", "weather", *sorted(self._settings)]
        arguments = list(inspect.signature(function).parameters)
        if not arguments or arguments[0] in known:
            raise InputError(f"{function.__name__} must take the model first: def rules(m, ...).")
        _check_arguments(function, arguments[1:], known)
        self._rules = Call(function, tuple(arguments[1:]), frozenset())

    @property
    def calls(self) -> list[Call]:
        """The steps' functions, and the rules'."""
        return [step for step in (*self.named.values(), self._rules) if isinstance(step, Call)]

    def reread_rules(self) -> bool:
        """Forget what the rules returned, since they may read a variable. Says if there are any."""
        self._digests = {}
        return self._rules is not None

    def study(self, scenario: Scenario, **watch: Any) -> QuickStudy:
        return QuickStudy(scenario.plant, scenario.weather, **watch, **self._constraints(scenario))

    def preview(self, scenario: Scenario) -> Preview | None:
        """The study's preview, unless its model must be compiled: a rough estimate is quicker."""
        study = self.study(scenario)
        return study.preview() if study.is_compiled() else None

    def call(
        self, function: Callable[..., Any], task: str = "", ignoring: Sequence[str] = ()
    ) -> Call:
        arguments = inspect.signature(function).parameters
        _check_arguments(function, list(arguments), [*GIVEN, *sorted(self._settings), *self.named])
        if "without" in arguments:
            self._compared = ["pinned", PINS, "without"]
        optional = {name for name, given in arguments.items() if given.default is None}
        return Call(function, tuple(arguments), frozenset(optional), task, tuple(ignoring))

    def key(self, call: Call, scenario: Scenario) -> Hashable:
        parts: list[Hashable] = [call]
        for name in call.needs:
            if name in ("study", "watch") and self._rules is not None:
                parts.append(self._key_of_rules(self._rules, scenario))
            if name in ("study", "weather"):
                parts.append((scenario.site, scenario.year))
            if name in ("study", "plant"):
                parts.append(
                    tuple(
                        with_clock(v) for k, v in scenario.values.items() if k not in call.ignoring
                    )
                )
            elif isinstance(table := scenario.controls.get(name), PriceTable):
                parts.append(table.frame(scenario).to_csv())
            elif name in self._settings:
                parts.append(scenario.value(name))
            else:
                parts += [self.key(*source) for source in self._sources(name, scenario)]
        return tuple(parts)

    def jobs(self, scenario: Scenario, lookup: Lookup, *, pin: bool = False) -> Iterator[Job]:
        """What must be solved for a scenario, in the notebook's order.

        Neighbouring steps across the same values go value by value, since only the latest
        model's LPs are warm.
        """

        def axis(name: str) -> Hashable:
            step = self.named.get(name)
            if not isinstance(step, Across) or isinstance(self.named[step.step], Across):
                return name
            return step.key, step.values

        @cache
        def has_cuts() -> bool:
            return self.preview(scenario) is not None

        def waits() -> bool:
            """With no cuts, the first step's proof makes the estimates both quicker and closer."""
            return not (self.gather(list(self.named)[:1], scenario, lookup).complete or has_cuts())

        for _, names in groupby([*self.named, *(self._compared if pin else [])], axis):
            each = [self._jobs(name, scenario, lookup, waits) for name in names]
            yield from chain.from_iterable(zip(*each, strict=True))

    def guess(self, scenario: Scenario) -> Job | None:
        """The job that estimates the least-cost plant, if the page shows that."""
        if self.estimate is None or "guess" not in self.estimate.needs:
            return None

        def guess(**watch: Any) -> Preview | None:
            return self.preview(scenario) or self.study(scenario, **watch).rough()

        return Job(self.key(_GUESS, scenario), "Estimating", guess, guess, headline=True)

    def gather(
        self, needs: Sequence[str], scenario: Scenario, lookup: Lookup, *, estimates: bool = False
    ) -> Results:
        """The results among ``needs``, as far as they are proven, or else with ``estimates``.

        A joined table is then left out until each of its parts has been estimated.
        """
        inputs = Results()
        for name in needs:
            if name == "without" and name not in self.named:
                self._gather_without(inputs, scenario, lookup)
                continue
            sources = self._sources(name, scenario)
            if not sources:
                continue
            results = [lookup(self.key(*source)) for source in sources]
            if estimates and self._is_estimated(sources[0][0]) and None in results:
                inputs.complete = False
                continue
            good = {}
            for at, result in enumerate(results):
                if result is None or result.error is not None:
                    continue
                estimated = estimates and result.estimates is not None
                if estimated or result.complete or result.value is not None:
                    good[at] = result.estimates if estimated else result.value
                    inputs.serials += (result.serial,)
                    inputs.estimated |= estimated
            inputs.complete &= all(each is not None and each.complete for each in results)
            step = self.named.get(name)
            if good and isinstance(step, Across):
                inputs.values[name] = {step.values[at]: value for at, value in good.items()}
            elif good:
                inputs.values[name] = good[0]
            elif all(each and each.error for each in results) and name != "pinned":
                inputs.error = inputs.error or next(each.error for each in results if each)
        return inputs

    def inputs(
        self, call: Call, scenario: Scenario, lookup: Lookup, *, estimates: bool = False
    ) -> Results:
        inputs = self.gather(call.needs, scenario, lookup, estimates=estimates)
        required = [name for name in call.needs if name in self.named and name not in call.optional]
        inputs.ready = all(name in inputs.values for name in required)
        return inputs

    def apply(
        self, call: Call, scenario: Scenario, results: Mapping[str, Any], **watch: Any
    ) -> Any:
        """Call a function with the arguments that it names."""
        return call.function(
            **self._arguments(call, scenario, results, watch or {"progress": False})
        )

    def _constraints(self, scenario: Scenario) -> dict[str, Any]:
        if self._rules is None:
            return {}
        values = self._arguments(self._rules, scenario, {}, {})
        return {"constraints": partial(self._rules.function, **values)}

    def _arguments(
        self, call: Call, scenario: Scenario, results: Mapping[str, Any], watch: dict[str, Any]
    ) -> dict[str, Any]:
        arguments: dict[str, Any] = {}
        for name in call.needs:
            if name == "study":
                arguments[name] = self.study(scenario, **watch)
            elif name == "watch":
                arguments[name] = watch | self._constraints(scenario)
            elif name in ("plant", "weather"):
                arguments[name] = getattr(scenario, name)
            elif isinstance(table := scenario.controls.get(name), PriceTable):
                arguments[name] = table.frame(scenario)
            elif name in self._settings:
                arguments[name] = scenario.value(name)
            elif name == "estimate" and name not in self.named:
                arguments[name] = results.get(name, False)
            else:
                arguments[name] = self.result(name, results)
        return arguments

    def result(self, name: str, results: Mapping[str, Any]) -> Any:
        step, result = self.named.get(name), results.get(name)
        if isinstance(step, Across) and result is not None:
            column = step.key.rpartition(".")[2]
            tables = [table.assign(**{column: value}) for value, table in result.items()]
            return pd.concat(tables, ignore_index=True)
        return result

    def _is_estimated(self, call: Call) -> bool:
        return "estimate" in call.needs and "estimate" not in self.named

    def _jobs(
        self, name: str, scenario: Scenario, lookup: Lookup, waits: Callable[[], bool]
    ) -> Iterator[Job]:
        step = self.named.get(name)
        headline = self.estimate is not None and name in self.estimate.needs
        first = name == next(iter(self.named), None)

        def estimate(run: Callable[..., Any], **watch: Any) -> Any:
            return run(True, **watch) if headline or first or not waits() else None

        for call, variant in self._sources(name, scenario):
            task = call.task if step else "Sizing a plant to compare with"
            if isinstance(step, Across):
                control = control_for(step.key, variant.controls)
                task += f" ({control.caption(variant.plant, variant.value(step.key))})"
            run = partial(self._run, call, variant, lookup)
            quick = partial(estimate, run) if self._is_estimated(call) else None
            yield Job(self.key(call, variant), task, run, quick, headline or bool(first and quick))

    def _run(
        self, call: Call, scenario: Scenario, lookup: Lookup, estimate: bool = False, **watch: Any
    ) -> Any:
        inputs = self.inputs(call, scenario, lookup)
        if inputs.error is not None:
            raise inputs.error
        if not (inputs.ready and inputs.complete):
            # The controls moved on between the job's start and here.
            raise StoppedError("The results that this step needs are no longer wanted.")
        before = self._rules and self._key_of_rules(self._rules, scenario)[1]
        found = self.apply(call, scenario, {"estimate": estimate} | inputs.values, **watch)
        if before and before != self._digest(scenario):
            raise StoppedError("The rules changed during the solve. Move a control to start again.")
        return found

    def _key_of_rules(self, rules: Call, scenario: Scenario) -> tuple[Hashable, Hashable]:
        given, digests = self.key(rules, scenario), self._digests
        known = given, scenario.site, scenario.year, *columns_of(scenario.plant)
        if known not in digests:
            digests[known] = self._digest(scenario)
        return given, digests[known]

    def _digest(self, scenario: Scenario) -> Hashable:
        from repta_kit.widgets.running.rules import digest_of

        return digest_of(
            self._constraints(scenario)["constraints"], scenario.plant, scenario.weather
        )

    def _gather_without(self, inputs: Results, scenario: Scenario, lookup: Lookup) -> None:
        """By feature, the finished plan without it, or the error in its place."""
        found = inputs.values["without"] = {}
        for name, source in zip(scenario.without, self._sources("without", scenario), strict=False):
            if (result := lookup(self.key(*source))) is None or not result.complete:
                inputs.complete = False
            else:
                found[name] = result.error or result.value
                inputs.serials += (result.serial,)

    def _sources(self, name: str, scenario: Scenario) -> list[tuple[Call, Scenario]]:
        """The calls, each with its scenario, that make up a named result."""
        if name == "pinned":
            pinned = self._sources("plan", scenario.pin) if scenario.pin else []
            return [(c, pin) for c, pin in pinned if self.key(c, pin) != self.key(c, scenario)]
        if name == PINS:
            return [source for pin in scenario.pins for source in self._sources("plan", pin)]
        step = self.named.get(name)
        if name == "without" and step is None:
            return [s for other in scenario.without.values() for s in self._sources("plan", other)]
        if not isinstance(step, Across):
            return [(step, scenario)] if step else []
        known = scenario.query, step
        if known not in self._variants:
            plain = replace(scenario, pin=None)
            variants = [plain.with_values({step.key: value}) for value in step.values]
            self._variants = dict(list(self._variants.items())[-8:]) | {known: variants}
        return [s for variant in self._variants[known] for s in self._sources(step.step, variant)]
