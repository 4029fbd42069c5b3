"""Reading weather files.

A file becomes `sheets` of text. One of the `formats` finds the `table` in each and says what is
known about it. `choice` picks among the `candidates`, `timeline` places their rows, `output` or
`raw` makes output per unit, `hourly` makes unbroken hours, and `alignment` joins wind to solar.
"""

from repta_kit.weather.reading.reader import read_weather

__all__ = ["read_weather"]
