"""The dashboards: a ``Page`` that a notebook fills with its own studies and charts."""

from repta_kit.report import findings
from repta_kit.widgets.display.panel import show
from repta_kit.widgets.page import Page
from repta_kit.widgets.settings import horizon

__all__ = ["Page", "findings", "horizon", "show"]
