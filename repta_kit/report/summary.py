"""How a plan and its cash flow show themselves in a notebook."""

from __future__ import annotations

from functools import cache
from typing import Any

import jinja2

from repta_kit.plant import Plant, values_of
from repta_kit.plant.finance import loop_t
from repta_kit.report import flows, phrases, record, rounding
from repta_kit.report.findings.cash_flow import finance_answer
from repta_kit.report.findings.plan import proof, sizes_table, summary_answer, trade
from repta_kit.report.parameter_words import parameter_value
from repta_kit.results.cash_flow import MEANINGS, NOT_MONEY, Finance
from repta_kit.results.plan import Plan


def summary_html(plan: Plan) -> str:
    """The answer, the key figures, the parts and the notes, as a fragment of HTML."""
    reference = values_of(Plant())
    changed = {
        key: parameter_value(plan.plant, key, value) if isinstance(value, tuple) else value
        for key, value in values_of(plan.plant).items()
        if value != reference.get(key)
    }
    return render("summary.html", plan, changed=changed)


def finance_html(money: Finance) -> str:
    """The answer, the key figures, the notes and the years, as a fragment of HTML."""
    table = money.cash_flow
    table[table.columns.drop(list(NOT_MONEY), errors="ignore")] /= 1e6
    page = _templates().get_template("finance.html")
    return page.render(
        answer=finance_answer(money),
        notes=[*money.notes, *money.plan.notes],
        currency=money.plan.plant.currency,
        table=table.map(rounding.cost),
        meanings=MEANINGS,
    )


def render(template: str, plan: Plan, **values: Any) -> str:
    """Fill one of the templates. Every value in it is escaped."""
    page = _templates().get_template(template)
    return page.render(
        plan=plan,
        answer=summary_answer(plan),
        parts=parts_rows(plan),
        provenance=record.provenance(plan),
        trade=trade(plan),
        proof=proof(plan),
        rounding=rounding,
        **values,
    )


def parts_rows(plan: Plan) -> list[tuple[str, str, str, str]]:
    """Each row of the plan's costs as text: its name, size, units and share of a tonne's cost."""
    sizes = {part: (size, units) for part, size, units in sizes_table(plan).itertuples()}
    loop, built = plan.plant.synthesis, loop_t(plan.plant, plan.design)
    sizes[loop.label] = phrases.capacity(built, "t a year", loop.existing_t, 4), ""
    return [
        (flows.cost_title(name), *sizes.get(flows.cost_label(name), ("", "")), rounding.cost(cost))
        for name, cost in plan.costs.sum(axis="columns").to_dict().items()
    ]


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("repta_kit.report"),
        autoescape=True,
        finalize=lambda value: record.writable(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
