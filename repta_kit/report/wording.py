"""The names that released notebooks take from here. New code imports each from its own module."""

from repta_kit.report.answer import Answer, Figure
from repta_kit.report.findings.cash_flow import finance_answer, finance_basis
from repta_kit.report.findings.differences import worth
from repta_kit.report.findings.plan import (
    estimate_answer,
    plan_answer,
    plan_notes,
    plan_sentence,
    proof,
    sizes_table,
    trade,
)
from repta_kit.report.parameter_words import parameter_name, parameter_value
from repta_kit.report.phrases import capacity, count, listing, period, stance
from repta_kit.report.rounding import (
    MISSING,
    cost,
    cost_change,
    exact,
    large,
    number,
    percent,
    signed,
)

__all__ = [
    "MISSING",
    "Answer",
    "Figure",
    "capacity",
    "cost",
    "cost_change",
    "count",
    "estimate_answer",
    "exact",
    "finance_answer",
    "finance_basis",
    "large",
    "listing",
    "number",
    "parameter_name",
    "parameter_value",
    "percent",
    "period",
    "plan_answer",
    "plan_notes",
    "plan_sentence",
    "proof",
    "signed",
    "sizes_table",
    "stance",
    "trade",
    "worth",
]
