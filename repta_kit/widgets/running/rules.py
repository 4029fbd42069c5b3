"""What a page's rules say just now, without the time that compiling them takes."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import cvxpy as cp
import scipy.sparse as sp

from repta_kit.engine.keys import key_of
from repta_kit.model.constraints import Constraints, Rules
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant
from repta_kit.results.columns import columns_of
from repta_kit.weather import Weather


def digest_of(rules: Rules, plant: Plant, weather: Weather) -> Hashable:
    """A value that is equal only for rules that compile to the same rows, or fail alike."""
    try:
        years = (SiteYear.of(weather, label) for label in weather.years)
        each = [Constraints(rules, plant, year, list(columns_of(plant))) for year in years]
        order: dict[int, int] = {}
        return key_of([(c.name(n), _tree(c.given[n], order)) for c in each for n in c.given])
    except Exception as error:  # The solve meets the same fault, and reports it.
        return repr(error)


def _tree(node: Any, order: dict[int, int]) -> Any:
    """An expression's atoms and numbers, with each variable known by where it first appears."""
    if isinstance(node, cp.Variable):
        own = node.name() != f"{cp.settings.VAR_PREFIX}{node.id}"
        return order.setdefault(node.id, len(order)), node.name() * own, repr(node.attributes)
    if isinstance(node, cp.Constant | cp.Parameter):
        return sp.csr_array(node.value) if sp.issparse(node.value) else node.value
    if hasattr(node, "get_data"):
        data = None if isinstance(node, cp.Constraint) else node.get_data()
        return type(node).__name__, _tree(data, order), _tree(node.args, order)
    if isinstance(node, list | tuple):
        return [_tree(each, order) for each in node]
    return node if hasattr(node, "dtype") else repr(node)
