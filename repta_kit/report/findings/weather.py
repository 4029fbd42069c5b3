"""What was understood of some weather."""

from __future__ import annotations

from repta_kit.report.answer import Answer, Figure
from repta_kit.report.phrases import count
from repta_kit.report.rounding import percent
from repta_kit.weather import Weather


def weather_answer(weather: Weather) -> Answer:
    """How much weather there is, and how good it is."""
    hours = weather.full_load_hours.mean()
    whole = weather.hours == 8760
    span = count(len(weather.years), "year") if whole else f"{weather.hours:,} hours"
    clock = weather.frame.index
    figures = [
        Figure(kind.capitalize(), f"{value:,.0f}", "full-load hours", f"{share} capacity factor")
        for kind, value in hours.items()
        for share in [percent(value / 8760)]
    ]
    length = Figure("Length", span, detail=f"{clock[0]:%d %b %Y} to {clock[-1]:%d %b %Y}")
    sentence = f"This is what was understood from {weather.name or 'the file'}."
    return Answer(sentence, (*figures, length), weather.origin)
