"""A reader's questions as boxes, and its messages in words that suit a page."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from repta_kit.errors import InputError
from repta_kit.weather.questions import Question
from repta_kit.widgets.controls.rows import Row, box, button, reveal
from repta_kit.widgets.state.declared import read_number

# What a reader says to a programmer, and what a visitor can do in its place.
_ON_A_PAGE = {
    r"name it in columns=": "put “wind” or “solar” in its heading, and upload the file again",
    r": give them as wind= and solar=": "",
    r"Give wind= and solar= files": "Upload a wind file and a solar file",
    r"pass columns=\{.*?\} for a rough guide": "upload this column alone for a rough guide",
    r"columns (?:gives|leaves out|names)": lambda said: f"Your answer{said[0][7:]}",
    r"too much for max_gap_hours to fill": "too much to fill",
    r"read_weather takes one file or two:.*": "Upload one file, or a wind file and a solar file.",
    r"read_weather": "The reader",
    r", or pass unit= and rated_mw=": ", or put the unit and the rating in the heading",
    r"name another column in columns=": "take that column out of the file",
    r"pass time_zone='UTC'": "download it in UTC",
    r"For MW or kW, rated_mw is needed too": "For MW or kW, the rating is asked for next",
    r"Check time_zone": "Check the time zone",
    r"time_zone(?= says| was)": "your answer",
    r"(?:as )?unit=\S+ or unit=\S+ to read_prices, as \{.*?\}, or typed, with": "type it with",
    r"which comes with: pip install '[^']*'\. Or save": "which this server lacks. Save",
    r"[Ss]ave one, such as with xarray's sel\(.*?\)": "Download one point",
    r"\b(?:rated_mw|step_minutes|measured_height_m|max_gap_hours)\b(?:\[[^]]*\])?": "Your answer",
}


def for_a_page(message: str) -> str:
    """A reader's message, with no Python in it."""
    for pattern, words in _ON_A_PAGE.items():
        message = re.sub(pattern, words, message)  # type: ignore[call-overload]
    return message


class Questions:
    """``answered`` gets the answers as the reader's keywords, once every box has one."""

    def __init__(
        self, answered: Callable[[dict[str, Any]], None], given_up: Callable[[], None]
    ) -> None:
        self._answered = answered
        self.asked: list[tuple[Question, Row]] = []
        self._buttons = box(
            "buttons",
            button("primary", "Read the file", self.submit),
            button("", "Cancel", given_up),
        )
        self.widget = box("questions hidden")

    def ask(self, questions: tuple[Question, ...]) -> None:
        """Show these under the ones that were answered. With none, all of them go."""
        again = {(question.argument, question.key) for question in questions}
        self.asked = [(q, r) for q, r in self.asked if again and (q.argument, q.key) not in again]
        for question in questions:
            kind = "menu" if question.choices else "entry"
            name = re.sub(r"\W", "-", question.key or "any")
            row = Row(f"{question.argument}.{name}", kind, lambda _: None)
            if question.choices:
                row.offer([("Choose…", None), *((c, c) for c in question.choices)], None)
            else:
                row.fill("")
            row.describe(for_a_page(question.prompt))
            self.asked.append((question, row))
        self.widget.children = [*(row.widget for _, row in self.asked), self._buttons]
        reveal(self.widget, bool(self.asked))

    def submit(self) -> None:
        answers: dict[str, Any] = {}
        complete = True
        for question, row in self.asked:
            try:
                answer = _answer(question, row.control.value)
            except InputError as error:
                complete = False
                row.describe(for_a_page(question.prompt), problem=str(error))
                continue
            row.describe(for_a_page(question.prompt))
            if question.key:
                answers.setdefault(question.argument, {})[question.key] = answer
            else:
                answers[question.argument] = answer
        if complete:
            self._answered(answers)


def _answer(question: Question, given: str | None) -> str | float:
    if not given:
        raise InputError("Choose one." if question.choices else "Enter a number.")
    return given if question.choices else read_number("Answer", given)
