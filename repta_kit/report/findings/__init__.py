"""What a study comes to, as a sentence, key figures or a table of plain text for a page.

A page can show whatever these return. They state no difference that is within a solve's precision.

Examples
--------
>>> import repta_kit as rk
>>> from repta_kit.widgets import findings
>>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
>>> study = rk.Study(rk.Plant(), week)
>>> pair = study.compare_objectives(3200, [24])
>>> findings.objectives_answer(pair, study.plant, 3200).sentence[:20]
'At 3,200 RMB a tonne'
>>> findings.unsolved(pair)
[]
"""

from repta_kit.report.findings.cash_flow import lender_answer
from repta_kit.report.findings.comparison import compare_table
from repta_kit.report.findings.investment import (
    hedge_sentence,
    hedge_table,
    investment_answer,
    ranges_notes,
)
from repta_kit.report.findings.objectives import (
    objectives_answer,
    objectives_estimate,
    objectives_table,
)
from repta_kit.report.findings.plan import plan_answer, sizes_table
from repta_kit.report.findings.real_life import (
    operation_answer,
    real_life_answer,
    reliable_answer,
    reliable_table,
)
from repta_kit.report.findings.risk import plans_frame, risk_answer, risk_table
from repta_kit.report.findings.sensitivity import cost_estimate, sensitivity_answer
from repta_kit.report.findings.starting_values import sweep_values
from repta_kit.report.findings.starting_values import usual_price as usual_price
from repta_kit.report.findings.study_rows import unsolved
from repta_kit.report.findings.weather import weather_answer as weather_answer

__all__ = [
    "compare_table",
    "cost_estimate",
    "hedge_sentence",
    "hedge_table",
    "investment_answer",
    "lender_answer",
    "objectives_answer",
    "objectives_estimate",
    "objectives_table",
    "operation_answer",
    "plan_answer",
    "plans_frame",
    "ranges_notes",
    "real_life_answer",
    "reliable_answer",
    "reliable_table",
    "risk_answer",
    "risk_table",
    "sensitivity_answer",
    "sizes_table",
    "sweep_values",
    "unsolved",
]
