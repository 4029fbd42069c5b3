"""Altair charts of plans and studies. Each is a pure function of a result, with tooltips."""

from repta_kit.report.charts.operation import hours, leanest_days, stores, year
from repta_kit.report.charts.plans import costs, energy
from repta_kit.report.charts.style import spec
from repta_kit.report.charts.weather import weather_map

__all__ = ["costs", "energy", "hours", "leanest_days", "spec", "stores", "weather_map", "year"]
