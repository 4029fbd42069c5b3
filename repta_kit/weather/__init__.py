"""Hourly wind and solar output: the series itself, its readers and the bundled sites."""

from repta_kit.weather.series import Weather

__all__ = ["Weather"]
