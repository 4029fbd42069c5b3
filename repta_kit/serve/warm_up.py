"""Imported by the spare kernel, so that the next page finds its libraries loaded."""

import contextlib

# The page meets the same failure when it imports for itself, and there it is reported.
with contextlib.suppress(Exception):
    import repta_kit.model
    import repta_kit.widgets  # noqa: F401
    from repta_kit.report.charts.vega import bundle

    bundle()
