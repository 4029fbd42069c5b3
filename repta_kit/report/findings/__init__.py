"""What a study's table comes to, as a sentence, key figures or a table of plain text."""

from repta_kit.report.findings.inputs import sweep_values, usual_price, weather_answer
from repta_kit.report.findings.objectives import (
    OBJECTIVES,
    objectives_answer,
    objectives_estimate,
    objectives_table,
)
from repta_kit.report.findings.risk import (
    likely_share,
    plan_title,
    plans_frame,
    risk_answer,
    risk_table,
    years_short,
)
from repta_kit.report.findings.rows import solved, unsolved
from repta_kit.report.findings.sensitivity import sensitivity_answer

__all__ = [
    "OBJECTIVES",
    "likely_share",
    "objectives_answer",
    "objectives_estimate",
    "objectives_table",
    "plan_title",
    "plans_frame",
    "risk_answer",
    "risk_table",
    "sensitivity_answer",
    "solved",
    "sweep_values",
    "unsolved",
    "usual_price",
    "weather_answer",
    "years_short",
]
