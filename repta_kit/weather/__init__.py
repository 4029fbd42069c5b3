"""Hourly wind and solar output: the series itself, its readers and the bundled sites."""

from repta_kit.weather.questions import WeatherQuestion
from repta_kit.weather.reading import read_weather
from repta_kit.weather.series import Weather
from repta_kit.weather.sites import site, sites

__all__ = ["Weather", "WeatherQuestion", "read_weather", "site", "sites"]
