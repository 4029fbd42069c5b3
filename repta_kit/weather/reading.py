"""`read_weather`: files as people have them, to a `Weather`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.series import KINDS, Weather


def read_weather(
    source: Any = None,
    *,
    wind: Any = None,
    solar: Any = None,
    columns: Mapping[str, str] | None = None,
    rated_mw: Mapping[str, float] | None = None,
) -> Weather:
    """Read plain CSV with a time column first. ``source`` is a file, or a list of two."""
    listed = source if isinstance(source, list | tuple) else [source]
    given = [(file, KINDS) for file in listed] + [(wind, ("wind",)), (solar, ("solar",))]
    found, notes, names = {}, [], []
    for file, kinds in given:
        if file is None:
            continue
        name = Path(str(getattr(file, "name", file))).name
        names.append(name)
        try:
            table = pd.read_csv(file, index_col=0, comment="#")
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {name}: {error}") from None
        for kind in kinds:
            column = (columns or {}).get(kind, kind)
            if column in table:
                rating = (rated_mw or {}).get(kind)
                if rating is None and table[column].max() > 2:
                    prompt = f"{name}: column {column!r} is not per unit. What is its rated MW?"
                    raise WeatherQuestion(Question("rated_mw", kind, prompt))
                found[kind] = table[column] / (rating or 1)
                notes.append(f"{kind.capitalize()} is column {column!r} of {name}.")
    if not names:
        raise InputError("read_weather needs a file.")
    if not found:
        prompt = f"{name}: which column is {kinds[0]}?"
        raise WeatherQuestion(Question("columns", kinds[0], prompt, tuple(table.columns)))
    return Weather(pd.DataFrame(found), name=" and ".join(names), notes=notes)
