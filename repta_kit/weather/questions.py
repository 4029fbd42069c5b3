"""What `read_weather` asks when a file does not settle its own meaning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from repta_kit.errors import InputError


@dataclass(frozen=True)
class Question:
    """One thing that a `read_weather` keyword would settle.

    Attributes
    ----------
    argument : str
        The keyword that takes the answer.
    key : {"wind", "solar"} or None
        If set, the answer is passed as ``argument={key: answer}``.
    prompt : str
        The question in words.
    choices : tuple of str
        The possible answers. Empty where a number is wanted.

    Examples
    --------
    >>> print(Question("rated_mw", "wind", "What is the rating?"))
    What is the rating? Pass rated_mw={'wind': <number>}.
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
    """An InputError for a file that can be read once some questions are answered.

    Parameters
    ----------
    *questions : Question
        Kept as ``questions``. Each has a ``prompt``, the ``argument`` and dict ``key`` that take
        its answer, and its ``choices``, which are empty where a number is wanted.

    Examples
    --------
    >>> import io
    >>> from repta_kit.weather import WeatherQuestion, read_weather
    >>> try:
    ...     read_weather(io.StringIO("Wind (MW)\\n" + "20\\n40\\n" * 4380))
    ... except WeatherQuestion as error:
    ...     print([(question.argument, question.key) for question in error.questions])
    [('rated_mw', 'wind')]
    """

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
