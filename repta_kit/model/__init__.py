"""The balances that join the parts, an analyst's own constraints, and both as matrices."""

from repta_kit.model.compiled import Model
from repta_kit.model.year import compile_year, formulate

__all__ = ["Model", "compile_year", "formulate"]
