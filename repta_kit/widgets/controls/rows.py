"""One labelled control, with a place for the message that belongs beside it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import ipywidgets as ipw

from repta_kit.widgets.display import markup

W = TypeVar("W", bound=ipw.DOMWidget)


@cache
def _plain() -> ipw.Layout:
    return ipw.Layout()


def styled(kind: type[W], css: str, *args: Any, **traits: Any) -> W:
    """A widget that the style sheet lays out. All share one Layout, for fewer models to load."""
    classes = [f"rk-{name}" for name in css.split()]
    return kind(*args, layout=_plain(), _dom_classes=classes, **traits)


def box(css: str, *children: ipw.Widget) -> ipw.Box:
    return styled(ipw.Box, f"box {css}", children)


def html(css: str = "", value: str = "") -> ipw.HTML:
    return styled(ipw.HTML, css, value)


def button(css: str, words: str, clicked: Callable[[], object]) -> ipw.Button:
    made = styled(ipw.Button, css, description=words)
    made.on_click(lambda _: clicked())
    return made


def fold(css: str, title: str, inside: ipw.Widget) -> ipw.Accordion:
    return styled(ipw.Accordion, css, [inside], titles=(title,))


def reveal(widget: ipw.DOMWidget, shown: bool) -> None:
    (widget.remove_class if shown else widget.add_class)("rk-hidden")


class _Choosing:
    options: Any

    def set_state(self, sync_data: dict[str, Any]) -> None:
        # A control that is being hidden or replaced can report a position that it does not have.
        if sync_data.get("index", 0) in range(len(self.options)):
            super().set_state(sync_data)  # type: ignore[misc]


class _Slider(_Choosing, ipw.SelectionSlider):
    pass


class _Menu(_Choosing, ipw.Dropdown):
    pass


class Row:
    """A slider, menu, switch or text box. ``entered`` hears only what a person does."""

    def __init__(self, key: str, kind: str, entered: Callable[[Any], object]) -> None:
        self.kind, self._entered = kind, entered
        self._quiet = False
        self._label, self._under = html(), html()
        self._choices: Sequence[tuple[str, Any]] = ()
        self.control: Any = None
        self.widget = box(f"control {kind} key-{key.replace('.', '-')}")

    def describe(self, label: str, under: str = "", problem: str = "") -> None:
        """Set the label, the HTML of the small print, and the message."""
        self._label.value = markup.tag("span", "label", label)
        self._under.value = markup.problem(markup.in_words(problem)) + under

    def offer(self, choices: Sequence[tuple[str, Any]], value: Any) -> None:
        """Set a slider's or a menu's choices, as captions and values, and the one in force."""
        if choices != self._choices:
            # A new widget, since one whose options change reports positions it never had.
            self._choices = choices
            if self.kind == "slider":
                self._use(styled(_Slider, "", options=choices, value=value))
            else:
                self._use(styled(_Menu, "", options=choices, value=value))
        with self._silence():
            self.control.index = [stop for _, stop in choices].index(value)

    def tick(self, on: bool) -> None:
        """Set a switch."""
        if self.control is None:
            self._use(styled(ipw.Checkbox, "", indent=False))
        with self._silence():
            self.control.value = on

    def fill(self, text: str, placeholder: str = "") -> None:
        """Set a text box."""
        if self.control is None:
            self._use(styled(ipw.Text, "", continuous_update=False))
        with self._silence():
            self.control.value, self.control.placeholder = text, placeholder

    def _use(self, control: ipw.DOMWidget) -> None:
        old, self.control = self.control, control
        control.observe(self._changed, "value")
        self.widget.children = self._label, control, self._under
        if old is not None:
            old.unobserve(self._changed, "value")
            old.style.close()
            old.close()

    def _changed(self, change: Any) -> None:
        if not self._quiet:
            self._entered(change.new)

    @contextmanager
    def _silence(self) -> Iterator[None]:
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = False
