"""What `read_weather` asks when a file does not settle its own meaning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from repta_kit.errors import InputError


@dataclass(frozen=True)
class Question:
    """One thing that a `read_weather` keyword would settle.

    The answer is one of ``choices``, or a number if there are none. It is passed as
    ``argument=answer``, or as ``argument={key: answer}`` if ``key`` is "wind" or "solar".
    """

    argument: str
    key: str | None
    prompt: str
    choices: tuple[str, ...] = ()

    def __str__(self) -> str:
        answer = repr(self.choices[0]) if self.choices else "<number>"
        if self.key:
            answer = f"{{{self.key!r}: {answer}}}"
        example = ", for example" if len(self.choices) > 1 else ""
        return f"{self.prompt} Pass{example} {self.argument}={answer}."


class WeatherQuestion(InputError):
    """A file that can be read once its ``questions`` are answered."""

    def __init__(self, *questions: Question) -> None:
        super().__init__(*map(str, questions))
        self.questions = questions
        # What an exception is rebuilt from when it crosses to another process.
        self.args = questions


def together(errors: Sequence[InputError]) -> InputError:
    """One error for all. It can be answered only if each of them can."""
    asking = [error for error in errors if isinstance(error, WeatherQuestion)]
    if len(asking) < len(errors):
        return InputError(*dict.fromkeys(problem for e in errors for problem in e.problems))
    merged: dict[object, Question] = {}
    for question in (question for error in asking for question in error.questions):
        key = (question.argument, question.key)
        if key in merged and merged[key] != question:
            question = replace(question, prompt=f"{merged[key].prompt} {question.prompt}")
        merged[key] = question
    return WeatherQuestion(*merged.values())
