"""Altair charts of plans and studies. Each is a pure function of a result, with tooltips."""

from repta_kit.report.charts.carbon import co2
from repta_kit.report.charts.investment import cash_flow, hedge, ranges
from repta_kit.report.charts.lifetime import lifetime
from repta_kit.report.charts.method import bounds, tree
from repta_kit.report.charts.objectives import relative_error, utilisation
from repta_kit.report.charts.operation import hours, leanest_days, stores, trade, year
from repta_kit.report.charts.plan import costs, energy
from repta_kit.report.charts.ranking import compare, sites
from repta_kit.report.charts.real_life import foresight, waterfall
from repta_kit.report.charts.risk import alpha, distributions, shortfall
from repta_kit.report.charts.style import spec
from repta_kit.report.charts.sweeps import grid, sweep, tornado
from repta_kit.report.charts.weather import weather_map

__all__ = [
    "alpha",
    "bounds",
    "cash_flow",
    "co2",
    "compare",
    "costs",
    "distributions",
    "energy",
    "foresight",
    "grid",
    "hedge",
    "hours",
    "leanest_days",
    "lifetime",
    "ranges",
    "relative_error",
    "shortfall",
    "sites",
    "spec",
    "stores",
    "sweep",
    "tornado",
    "trade",
    "tree",
    "utilisation",
    "waterfall",
    "weather_map",
    "year",
]
