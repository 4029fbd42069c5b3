"""``Page``: a dashboard, put together by a notebook from its own functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from repta_kit.errors import InputError, StoppedError
from repta_kit.parts import PARTS
from repta_kit.widgets.controls import own_controls
from repta_kit.widgets.controls.rows import box, button, html
from repta_kit.widgets.display import markup
from repta_kit.widgets.display.panel import Panel
from repta_kit.widgets.page_base import PageBase
from repta_kit.widgets.running.cards import View
from repta_kit.widgets.running.steps import Across

F = TypeVar("F", bound=Callable[..., Any])


class Page(PageBase):
    """A control panel, and results that follow it. Nothing is solved until the page is seen.

    A notebook gives the page plain functions. Each is called with the arguments that it names:
    ``plant``, ``weather``, ``study``, ``watch``, ``pinned``, ``estimate``, a control, or a
    step's result.

    Parameters
    ----------
    name : str
        The notebook's file name, without ``.ipynb``. An earlier page of that name is closed,
        and this one starts from its controls.
    question : str
        The page's title.
    controls : sequence of str, optional
        Plant parameters, which become sliders, and settings such as ``"beta"``.
    explore : bool, default False
        Whether a plan can be pinned, and idle time solves the neighbouring positions.
    usual : bool, default False
        Whether the allowances of `Study.waterfall` that the plant lacks start from usual values.
        They are marked, and named in the setting ``usual``. Links to other pages leave them out
        until that is set to ``()``.
    plant : Plant or path, optional
        What the page opens on, and what Reset returns to. The default is that of
        ``repta dashboard --plant``, or else the reference plant.
    weather : Weather, site name or path, optional
        The same for the weather. A link that names its site and its preset keeps them.

    Raises
    ------
    InputError
        If a control is neither a parameter nor a setting, or a file cannot be read.

    Examples
    --------
    >>> from repta_kit.widgets import Page
    >>> page = Page("example", "What does wind cost?", ["wind.capex_per_kw"])
    >>> page.slider("wind_mw", 100, 400, 50, default=200, unit="MW")
    >>> @page.step("outlay", "Adding up")
    ... def outlay(plant, wind_mw):
    ...     return 1000 * wind_mw * plant.wind.capex_per_kw
    >>> page.result("outlay") > 0
    True
    >>> page.close()
    """

    def slider(
        self,
        name: str,
        low: float,
        high: float,
        step: float,
        *,
        default: float | None = None,
        label: str = "",
        unit: str = "",
        hint: str = "",
    ) -> None:
        """Add a slider of your own.

        Parameters
        ----------
        name : str
            The argument by which functions take its value, and its key in the link.
        low, high, step : float
            Its ends, and the distance between positions. Whole numbers give whole values.
        default : float, optional
            Where it starts. The default is ``low``.
        label, hint : str, optional
            Its title, by default made from ``name``, and the small print under it.
        unit : str, optional
            Shown after the value. With ``"%"``, 0.2 is shown as 20%.

        Raises
        ------
        InputError
            If the name is taken, or the numbers do not make a slider.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> page.slider("ramp", 0.05, 0.5, 0.05, default=0.2, unit="%")
        >>> page.close()
        """
        self._declare(own_controls.slider(name, low, high, step, default, label, unit), hint)

    def choice(
        self,
        name: str,
        options: Iterable[str | float],
        *,
        default: str | float | None = None,
        label: str = "",
        hint: str = "",
    ) -> None:
        """Add a menu of your own.

        Parameters
        ----------
        name : str
            The argument by which functions take its value, and its key in the link.
        options : iterable of str or float
            What can be chosen.
        default : str or float, optional
            The option that it starts on. The default is the first.
        label, hint : str, optional
            Its title, by default made from ``name``, and the small print under it.

        Raises
        ------
        InputError
            If the name is taken, or the options are not different words or numbers.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> page.choice("season", ["winter", "summer"])
        >>> page.close()
        """
        self._declare(own_controls.choice(name, options, default, label), hint)

    def switch(self, name: str, *, default: bool = False, label: str = "", hint: str = "") -> None:
        """Add a switch of your own, whose value is True or False.

        Parameters
        ----------
        name : str
            The argument by which functions take its value, and its key in the link.
        default : bool, default False
            Whether it starts on.
        label, hint : str, optional
            Its title, by default made from ``name``, and the small print under it.

        Raises
        ------
        InputError
            If the name is taken.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> page.switch("no_battery", label="Build no battery")
        >>> page.close()
        """
        self._declare(own_controls.switch(name, default, label), hint)

    def prices(
        self, name: str, factors: Iterable[float], *, label: str = "", hint: str = ""
    ) -> None:
        """Add a table of price scenarios, whose value is a DataFrame for `Study.hedge`.

        It has a column for ammonia, for whatever else the plant trades at one price, and for
        the probability.

        Parameters
        ----------
        name : str
            The argument by which functions take its value, and its key in the link.
        factors : iterable of float
            The rows that it starts with, up to 8, as multiples of the price that pages start at.
        label, hint : str, optional
            Its title, by default made from ``name``, and the small print under it.

        Raises
        ------
        InputError
            If the name is taken, or the factors do not make a table.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> page.prices("scenarios", [0.75, 1.25])
        >>> _ = page.step("low", "Reading")(lambda scenarios: scenarios["price"].min())
        >>> print(page.result("low"))
        2400.0
        >>> page.close()
        """
        self._declare(own_controls.prices(name, factors, label), hint)

    def constraints(self, function: F) -> F:
        """Hold every study on the page to rules of your own, in place of any earlier ones.

        They reach ``study``, ``watch``, the estimates and what is solved in idle time.

        Parameters
        ----------
        function : callable
            As for ``Study(constraints=)``: it takes the model, and returns CVXPY constraints.
            Its further arguments are controls, ``plant`` or ``weather``.

        Returns
        -------
        callable
            The function, unchanged.

        Raises
        ------
        InputError
            If the function takes an argument that the page does not have.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> page.slider("land_mw", 100, 400, 50, unit="MW")
        >>> @page.constraints
        ... def rules(m, land_mw):
        ...     return [m.design.wind_mw <= land_mw]
        >>> page.close()
        """
        with self._lock:
            self._steps.constrain(function)
            self._moved()
        return function

    def step(self, name: str, task: str, *, ignoring: Sequence[str] = ()) -> Callable[[F], F]:
        """Solve something in the background. Later functions take its result as ``name``.

        A step that takes ``estimate`` is run with True before any but the first step is proven.
        Cards show what that gives, marked, until it is proven. The answer does not see it.

        Parameters
        ----------
        name : str
            The result's name. The step named ``"plan"`` is the one that is downloaded.
        task : str
            Shown while it runs.
        ignoring : sequence of str, optional
            Plant parameters that cannot change its result.

        Returns
        -------
        callable
            A decorator, which gives the function back unchanged.

        Raises
        ------
        InputError
            If the function takes an argument that the page does not have.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> @page.step("plan", "Sizing the plant")
        ... def size(study):
        ...     return study.size()
        >>> page.close()
        """

        def add(function: F) -> F:
            with self._lock:
                self._steps.add(name, self._steps.call(function, task, ignoring))
                self._moved()
            return function

        return add

    def across(self, name: str, step: str, key: str, values: Iterable[float]) -> None:
        """Run ``step`` at each value of the parameter ``key``, and join its tables as ``name``.

        Parameters
        ----------
        name : str
            The joined table's name. It gains a column named after the last part of ``key``.
        step : str
            An earlier step that returns a DataFrame.
        key : str
            A plant parameter or a control.
        values : iterable of float
            In that parameter's unit.

        Raises
        ------
        InputError
            If there is no such step.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> @page.step("levers", "Testing each input")
        ... def levers(study):
        ...     return study.tornado()
        >>> page.across("by_rate", "levers", "discount_rate", [0.04, 0.08])
        >>> page.close()
        """
        if step not in self._steps.named:
            raise InputError(f"There is no step named {step!r} yet.")
        with self._lock:
            self._steps.add(name, Across(step, key, tuple(values)))
            self._moved()

    def answer(self, function: F) -> F:
        """Give the sentence and figures that the page opens with.

        Parameters
        ----------
        function : callable
            Returns a sentence, or anything that a `card` can show.

        Returns
        -------
        callable
            The function, unchanged.

        Raises
        ------
        InputError
            If the function takes an argument that the page does not have.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> @page.answer
        ... def answer(weather):
        ...     return f"This is {weather.name}."
        >>> page.close()
        """
        with self._lock:
            self._cards.views["answer"] = View(self._steps.call(function), self._answer)
            self._moved()
        return function

    def estimate(self, function: F) -> F:
        """Give the answer while solving, from ``guess``: an estimate or the best plan so far.

        Parameters
        ----------
        function : callable
            Takes ``guess``, with its ``design``, and ``lcoa`` and ``lower_bound`` per tonne.
            The bound is minus infinity where there is none. A step that it takes is estimated
            first, and comes with its estimates, or with the `Simulation` so far.

        Returns
        -------
        callable
            The function, unchanged.

        Raises
        ------
        InputError
            If the function takes an argument that the page does not have.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> @page.estimate
        ... def estimate(guess):
        ...     return f"About {guess.lcoa:,.0f} a tonne."
        >>> page.close()
        """
        with self._lock:
            self._steps.estimate = self._steps.call(function)
            self._moved()
        return function

    def card(
        self,
        title: str,
        caption: str = "",
        *,
        wide: bool = False,
        controls: Sequence[str] = (),
        part: str = "",
    ) -> Callable[[F], F]:
        """Show what a function returns: a chart, a table, text, a list, or a tuple of them.

        Parameters
        ----------
        title, caption : str
            The card's heading, and the line under it.
        wide : bool, default False
            Whether it spans the page.
        controls : sequence of str, optional
            Controls to show inside the card. One of your own moves here from the side.
        part : str, optional
            A part of the plant, such as ``"grid"``. The card is shown only while that is on.

        Returns
        -------
        callable
            A decorator, which gives the function back unchanged.

        Raises
        ------
        InputError
            If the function takes an argument that the page does not have.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> @page.card("About this weather")
        ... def sources(weather):
        ...     return weather.origin, weather.notes
        >>> page.close()
        """
        if part and part not in PARTS:
            raise InputError(f"There is no part {part!r}. Choose from {', '.join(PARTS)}.")

        def add(function: F) -> F:
            with self._lock:
                self._card_parts[function.__name__] = part
                view = View(self._steps.call(function), Panel(self._choose_days), title, caption)
                heading = markup.tag("h2", "heading", title) + markup.tag("p", "caption", caption)
                rows = [box("inline", *self._control_panel.lend(controls))] if controls else []
                css = f"card {'wide ' if wide else ''}card-{function.__name__}"
                self._cards.views[function.__name__] = view
                self._card_boxes[function.__name__] = box(css, html("", heading), *rows, view.panel)
                self._lay_out()
            return function

        return add

    def offer(self, words: str, **values: Any) -> Callable[[F], F]:
        """Put a button under the answer, which sets ``values``, whenever a function is true.

        Parameters
        ----------
        words : str
            The button's text.
        **values
            What it sets, by control or parameter.

        Returns
        -------
        callable
            A decorator, which gives the function back unchanged.

        Raises
        ------
        InputError
            If the function takes an argument that the page does not have.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> @page.offer("Allow for worse weather", beta=0.04)
        ... def is_neutral(beta):
        ...     return beta == 0
        >>> page.close()
        """

        def accept() -> None:
            self._inputs.change(next(iter(values)), lambda old: old.with_values(values))

        def add(function: F) -> F:
            made = button("primary offer hidden", words, accept)
            self._offer = self._steps.call(function), made
            self._hero.children = (*self._hero.children[:2], made, self._toolbar.actions)
            return function

        return add

    def result(self, name: str) -> Any:
        """A step's result for the controls as they stand. Waits until it is solved.

        Parameters
        ----------
        name : str
            The step's name.

        Returns
        -------
        object
            What the step returned. What it raised is raised here.

        Raises
        ------
        InputError
            If there is no such step.
        StoppedError
            If the page was cancelled, or its first step failed.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> _ = page.step("money", "Reading")(lambda plant: plant.currency)
        >>> page.result("money")
        'RMB'
        >>> page.close()
        """
        if name not in self._steps.named:
            raise InputError(f"There is no step {name!r}. Choose from {list(self._steps.named)}.")
        self._start(seen=False)
        with self._lock:
            while True:
                found = self._steps.gather([name], self._inputs.scenario, self._runner.result)
                if found.error is not None:
                    raise found.error
                if found.complete:
                    return self._steps.result(name, found.values)
                if self._runner.paused or self._runner.pending is None:
                    raise StoppedError(self._failure or "The page was stopped. Press Resume.")
                self._lock.wait(0.2)

    def close(self) -> None:
        """End the page's solving and drawing.

        Examples
        --------
        >>> page = Page("example", "What if?")
        >>> page.close()
        """
        self._close()
