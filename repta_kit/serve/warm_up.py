"""Imported by the spare kernel, so that the next page finds its libraries loaded."""

import contextlib
import importlib

for _name in ("repta_kit", "ipywidgets", "altair", "repta_kit.widgets", "cvxpy", "highspy"):
    # The page meets the same failure when it imports for itself, and there it is reported.
    with contextlib.suppress(Exception):
        importlib.import_module(_name)
