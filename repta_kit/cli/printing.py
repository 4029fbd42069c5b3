"""A plan on a console."""

from __future__ import annotations

import codecs
import unicodedata
from collections.abc import Sequence
from typing import Any

import pandas as pd

from repta_kit.plant import Plant, values_to_keep
from repta_kit.report import flows, ranking
from repta_kit.report.findings.plan import plan_notes, proof, summary_answer, trade
from repta_kit.report.summary import parts_rows
from repta_kit.results.design import sizes_of
from repta_kit.results.plan import Plan
from repta_kit.results.saved import finite_or_none
from repta_kit.version import __version__

PLAIN_LETTERS = "repta_plain_letters"
"""An encoding error handler for consoles that lack a character: Nm³ becomes Nm3."""
_SPELLED = {"Δ": "d", "α": "alpha", "β": "beta", "€": "EUR", "°": " deg ", "−": "-", "–": "-"}


def _plain_letters(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = (
        _SPELLED.get(letter)
        or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        or "?"
        for letter in error.object[error.start : error.end]
    )
    return "".join(letters), error.end


codecs.register_error(PLAIN_LETTERS, _plain_letters)


def text(plan: Plan) -> str:
    """The answer, the sizes and the cost of each part."""
    answer = summary_answer(plan)
    parts = [("Part", "Size", "Units", f"{plan.plant.currency}/t"), *parts_rows(plan)]
    blocks = [
        [line for line in (answer.sentence, trade(plan), proof(plan)) if line],
        _columns([(figure.label, f"{figure.value} {figure.unit}") for figure in answer.figures]),
        _columns(parts),
        [f"- {note}" for note in plan_notes(plan)],
    ]
    return "\n\n".join("\n".join(map(_printable, block)) for block in blocks)


def ranking_text(table: pd.DataFrame, plant: Plant) -> str:
    """The sites in order of cost, and their notes."""
    blocks = [_columns(ranking.rows(table, plant)), [f"- {note}" for note in ranking.notes(table)]]
    return "\n\n".join("\n".join(map(_printable, block)) for block in blocks if block)


def ranking_figures(table: pd.DataFrame, plant: Plant) -> dict[str, Any]:
    """The sites in order of cost and the inputs, unrounded, for JSON."""
    return {"sites": ranking.records(table), "plant": values_to_keep(plant), "version": __version__}


def figures(plan: Plan) -> dict[str, Any]:
    """The result and its inputs, unrounded, for JSON."""
    weather = plan.weather
    return {
        "lcoa": plan.lcoa,
        "lcoe": plan.lcoe,
        "lcoh": plan.lcoh,
        "currency": plan.plant.currency,
        "status": plan.status,
        "gap": finite_or_none(plan.gap),
        "lower_bound": finite_or_none(plan.lower_bound),
        "design": sizes_of(plan.plant, plan.design),
        "units": plan.units,
        "output_t": plan.output_t,
        "utilisation": plan.utilisation,
        "investment": plan.investment,
        "costs": plan.costs.to_dict(orient="index"),
        **_where_in_use(plan),
        "notes": list(plan.notes),
        "weather": {
            "name": weather.name,
            "origin": weather.origin,
            "years": weather.years,
            "hours": weather.hours,
            "notes": weather.notes,
        },
        "plant": values_to_keep(plan.plant),
        "version": __version__,
    }


def _where_in_use(plan: Plan) -> dict[str, Any]:
    """A trade's quantity and cost are for a year, and a sale's cost is below zero."""
    traded = {
        each.column: {
            "kind": each.kind,
            "quantity": each.quantity,
            "unit": each.unit,
            "cost": each.cost,
        }
        for each in flows.trades(plan)
    }
    found: dict[str, Any] = {"existing": flows.existing(plan), "trade": traded}
    found = {name: value for name, value in found.items() if value}
    found |= {"missed_t": plan.missed_t} if plan.plant.offtake.on else {}
    if plan.plant.grid.on:
        by_month = {str(month): finite_or_none(co2) for month, co2 in plan.co2_by_month.items()}
        found |= {"co2_per_t": plan.co2_per_t, "co2_by_month": by_month}
    return found | {words.replace(" ", "_"): cost for words, cost in flows.charges(plan).items()}


def _columns(rows: Sequence[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _printable(line: str) -> str:
    """A file's name or header may hold codes that a terminal would obey."""
    return "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in line)
