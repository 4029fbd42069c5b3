"""Compiles the parts' rules, the balances and an analyst's own constraints to matrices."""

from repta_kit.model.compiled import CompiledYear
from repta_kit.model.year import compile_year, formulate

Model = CompiledYear
"""The name that released programs import."""

__all__ = ["CompiledYear", "Model", "compile_year", "formulate"]
