"""A plan's hours as CSV."""

from __future__ import annotations

from pathlib import Path

from repta_kit.files import StrPath, write_whole
from repta_kit.plan import Plan


def csv_bytes(plan: Plan) -> bytes:
    return plan.dispatch.to_csv().encode()


def save_csv(plan: Plan, path: StrPath) -> Path:
    return write_whole(path, csv_bytes(plan))
